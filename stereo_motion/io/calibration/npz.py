"""OpenCV's matrices in a NumPy .npz. Only headers and plain arrays are read, never a pickle."""

import io
import zipfile
from pathlib import Path

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.io.calibration import opencv
from stereo_motion.io.calibration.document import (
    Document,
    Part,
)
from stereo_motion.io.formats.text import MAX_TABLE_BYTES, over_limit

NAME = "NumPy"

_MAX_ARRAY_BYTES = 4 * 1024  # a projection matrix takes 224

calibration = opencv.calibration


def parts(document: Document) -> list[Part]:
    """The arrays that have OpenCV's names. Others, such as rectification maps, stay packed."""
    path = document.path
    if not document.starts_with(b"PK\3\4"):
        return []
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise over_limit(path, MAX_TABLE_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            members = {m.filename.lower().removesuffix(".npy"): m for m in archive.infolist()}
            known = {name.replace("_", ""): member for name, member in members.items()}
            tree = {
                name: _values(path / member.filename, archive, member)
                for name, member in known.items()
                if name in opencv.SPELLINGS
            }
    except InputError:
        raise
    except Exception as error:  # zipfile and NumPy raise all sorts on a damaged file
        raise InputError(f"{path}: is a damaged .npz ({error}); save it again") from None
    return opencv.parts_of_tree(path, tree)


def _values(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> str | list[str]:
    # NumPy writes these two; the other methods unpack without bound.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{path}: is not packed as NumPy does it; save it with numpy.savez")
    if member.file_size > _MAX_ARRAY_BYTES:
        raise over_limit(path, _MAX_ARRAY_BYTES)
    with archive.open(member) as packed:
        file = io.BytesIO(packed.read(_MAX_ARRAY_BYTES))
    first = np.lib.format.read_magic(file) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
    shape, by_columns, kind = header(file)
    if kind.kind not in "fiuUS":
        raise InputError(
            f"{path}: holds Python objects or the like, which are never unpickled; "
            "save it as a plain array of numbers"
        )
    array = np.frombuffer(file.read(), kind).reshape(shape, order="F" if by_columns else "C")
    values = [v.decode() if isinstance(v, bytes) else str(v) for v in array.ravel().tolist()]
    return values[0] if len(values) == 1 else values
