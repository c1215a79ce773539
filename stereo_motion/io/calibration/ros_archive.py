"""The calibrationdata.tar.gz that ROS's calibrator saves. Nothing is unpacked to disk."""

import gzip
import tarfile
import zlib
from pathlib import Path

from stereo_motion.errors import InputError
from stereo_motion.io.calibration import ost, ros
from stereo_motion.io.calibration.document import (
    Document,
    Part,
)
from stereo_motion.io.formats.text import (
    MAX_SETTINGS_BYTES,
    MAX_TABLE_BYTES,
    decode_text,
    over_limit,
)

NAME = "calibrationdata.tar.gz"

_WANTED = ("left.yaml", "right.yaml", "ost.yaml", "ost.txt")
_MOST_MEMBERS = 10_000

calibration = ros.calibration


class _Bounded(gzip.GzipFile):
    """Skips over the chessboard images, but reads no large thing and goes only so far."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= MAX_SETTINGS_BYTES:
            raise over_limit(Path(self.name), MAX_SETTINGS_BYTES)
        return super().read(size)

    def seek(self, offset: int, whence: int = 0) -> int:
        if offset > MAX_TABLE_BYTES:
            raise over_limit(Path(self.name), MAX_TABLE_BYTES)
        return super().seek(offset, whence)


def parts(document: Document) -> list[Part]:
    """The cameras of its YAML files, or else of its ost.txt."""
    if not document.starts_with(b"\x1f\x8b"):
        return []
    try:
        documents = _documents(document.path)
    except InputError:
        raise
    except (tarfile.TarError, zlib.error, OSError, EOFError, ValueError, RecursionError) as error:
        raise InputError(
            f"{document.path}: is a damaged archive ({error}); copy it again"
        ) from None
    found = [part for each in documents for part in ros.parts(each)]
    if fault := next((each.fault for each in documents if each.fault), None):
        raise fault
    return found or [part for each in documents for part in ost.parts(each)]


def _documents(path: Path) -> list[Document]:
    documents: dict[str, Document] = {}
    with _Bounded(path) as file, tarfile.open(fileobj=file, mode="r:") as archive:
        for index, member in enumerate(archive):
            name = member.name.rpartition("/")[2].lower()
            if index == _MOST_MEMBERS:
                raise InputError(f"{path}: holds more than the limit of {_MOST_MEMBERS:,} files")
            if name not in _WANTED or not member.isfile():
                continue
            if name in documents:
                raise InputError(f"{path}: holds {name} twice; unpack it, and give one calibration")
            if member.size > MAX_SETTINGS_BYTES:
                raise over_limit(path / name, MAX_SETTINGS_BYTES)
            file.seek(member.offset_data)
            text, _ = decode_text(path / name, file.read(member.size))
            documents[name] = Document(path / name, text)
        while file.read(MAX_SETTINGS_BYTES):  # the checksum is at the end
            file.seek(file.tell())  # holds it to the limit
    return list(documents.values())
