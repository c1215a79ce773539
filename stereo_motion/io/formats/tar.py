"""Small files out of a .tar.gz, in bounded time and memory. Nothing is unpacked to disk.

`tarfile.open` keeps every name that it has met, and before Python 3.12.6 takes quadratic time over
a pax header. So the headers are walked here, and `tarfile` only decodes each of them.
"""

import gzip
import re
import tarfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path

from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import MAX_SETTINGS_BYTES, MAX_TABLE_BYTES, over_limit

_MOST_FILES = 10_000
_MAX_HEADER_BYTES = 16 * 1024**2  # of all long names and pax headers together
_ABOUT_THE_NEXT = (
    tarfile.GNUTYPE_LONGNAME,
    tarfile.GNUTYPE_LONGLINK,
    tarfile.XHDTYPE,
    tarfile.XGLTYPE,
)
_PAX_PATH = re.compile(rb"^\d+ path=(.*)", re.MULTILINE)


def read_members(path: Path, names: Collection[str]) -> dict[str, bytes]:
    """The files with these lower-case names, in whichever of the archive's folders."""
    found: dict[str, bytes] = {}
    try:
        with gzip.GzipFile(path) as file:
            for count, (name, member) in enumerate(_members(path, file)):
                if count == _MOST_FILES:
                    raise InputError(f"{path}: holds more than the limit of {_MOST_FILES:,} files")
                if name not in names or not member.isfile():
                    continue
                if name in found:
                    raise InputError(f"{path}: holds {name} twice; unpack it, and give one of them")
                found[name] = _content(path / name, file, member)
            _skip_to(path, file, MAX_TABLE_BYTES)  # the checksum is at the end
            if file.read(1):
                raise over_limit(path, MAX_TABLE_BYTES)
    except (tarfile.TarError, zlib.error, OSError, EOFError) as error:
        raise InputError(f"{path}: is a damaged archive ({error}); copy it again") from None
    return found


def _members(path: Path, file: gzip.GzipFile) -> Iterator[tuple[str, tarfile.TarInfo]]:
    """Each file's last name and header, with `file` at its content."""
    long_name, header_bytes = b"", 0
    while (block := file.read(tarfile.BLOCKSIZE)).strip(b"\0"):
        member = tarfile.TarInfo.frombuf(block, "latin-1", "strict")
        if member.size < 0:
            raise tarfile.HeaderError("a negative size")
        size = member.size if member.isfile() or member.type in _ABOUT_THE_NEXT else 0
        end = file.tell() + size + -size % tarfile.BLOCKSIZE
        if member.type in _ABOUT_THE_NEXT:
            text = _content(path, file, member)
            if (header_bytes := header_bytes + len(block) + size) > _MAX_HEADER_BYTES:
                raise InputError(
                    f"{path}: its names and headers are over the limit of "
                    f"{_MAX_HEADER_BYTES // 1024:,} KiB; unpack it, and give the files"
                )
            if member.type == tarfile.GNUTYPE_LONGNAME:
                long_name = text.rstrip(b"\0")
            elif member.type == tarfile.XHDTYPE and (match := _PAX_PATH.search(text)):
                long_name = match[1]
        else:
            yield (long_name.decode("latin-1") or member.name).rpartition("/")[2].lower(), member
            long_name = b""
        _skip_to(path, file, end)


def _content(path: Path, file: gzip.GzipFile, member: tarfile.TarInfo) -> bytes:
    if member.size > MAX_SETTINGS_BYTES:
        raise over_limit(path, MAX_SETTINGS_BYTES)
    if len(data := file.read(member.size)) < member.size:
        raise EOFError("it is cut off")
    return data


def _skip_to(path: Path, file: gzip.GzipFile, place: int) -> None:
    if place > MAX_TABLE_BYTES:
        raise over_limit(path, MAX_TABLE_BYTES)
    while file.read(min(place - file.tell(), MAX_SETTINGS_BYTES)):  # `seek` takes smaller steps
        pass
