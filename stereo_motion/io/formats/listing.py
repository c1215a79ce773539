"""What a folder holds, in the order that a person would give."""

import re
from collections.abc import Sequence
from pathlib import Path

from stereo_motion.errors import InputError
from stereo_motion.io.formats.reads import note_read
from stereo_motion.io.formats.suffixes import IMAGE_SUFFIXES

_DIGITS = re.compile(r"[0-9]+")


def entries(folder: Path) -> dict[str, Path]:
    """A folder's content by lower-case name, in natural order, without hidden files."""
    note_read(folder)
    try:
        found = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    found.sort(key=lambda path: _DIGITS.sub(lambda digits: digits[0].zfill(24), path.name))
    return {path.name.lower(): path for path in found}


def files_in(folder: Path, suffixes: Sequence[str] = IMAGE_SUFFIXES) -> list[Path]:
    """The files of a folder that end in one of `suffixes`."""
    return [path for name, path in entries(folder).items() if name.endswith(tuple(suffixes))]
