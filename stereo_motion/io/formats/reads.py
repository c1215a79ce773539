"""Which files a run has read, so that it can be told later whether its results are stale.

A record maps each path to a digest of its state when it was first read. A file that was looked for
in vain counts too. Frames are too many to list, so `FOLDER/*` stands for all of a folder's images.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from stereo_motion.io.formats.suffixes import CALIBRATION_SUFFIXES, IMAGE_SUFFIXES

Reads = dict[str, str]

_ALL_IMAGES = "*"
_TEXTS = (".yaml", ".yml", ".json", ".xml", ".conf", ".ini", "calib.txt")  # Git changes their times
_LARGEST_TEXT = 256 * 1024
# What a folder is searched for: calibrations, stamps and IMU tables. Other recordings may come and
# go beside a video, and so may the table of a batch.
_SOUGHT = (*CALIBRATION_SUFFIXES, ".csv", "calib", "calibration", "imu", "imu0")
_NOT_SOUGHT = (".", "batch.csv")

_record: Reads | None = None  # one for the process, since frames are read on another thread


@contextmanager
def recording_reads() -> Iterator[Reads]:
    """Yields the record of all that the readers open or list meanwhile."""
    global _record
    _record = {}
    try:
        yield _record
    finally:
        _record = None


def note_read(path: Path) -> None:
    """Called by a reader before it opens a file, lists a folder or looks for either."""
    if (record := _record) is None:
        return
    path = path.absolute()
    if path.name.lower().endswith(IMAGE_SUFFIXES) and str(path.parent) in record:
        path = path.with_name(_ALL_IMAGES)
    if str(path) not in record:
        record[str(path)] = _state(path)


def have_changed(reads: Reads) -> bool:
    """Whether anything in the record is no longer as it was."""
    return any(_state(Path(path)) != state for path, state in reads.items())


def file_mark(path: str) -> object:
    """What tells that a file has changed: a small text, or size and time. None if there is none."""
    with suppress(OSError):
        if os.path.isfile(path):
            status = os.stat(path)
            text = status.st_size <= _LARGEST_TEXT and path.lower().endswith(_TEXTS)
            return Path(path).read_bytes() if text else (status.st_size, status.st_mtime_ns)
    return None


def digest(values: Iterable[object]) -> str:
    """A short text that differs if the values do."""
    return hashlib.sha256(ascii(list(values)).encode()).hexdigest()[:16]


def _state(path: Path) -> str:
    if path.name == _ALL_IMAGES:
        names = _names(path.parent, IMAGE_SUFFIXES)
        return digest((name, file_mark(os.path.join(path.parent, name))) for name in names)
    return digest(_names(path, _SOUGHT) if os.path.isdir(path) else [file_mark(str(path))])


def _names(folder: Path, endings: tuple[str, ...]) -> list[str]:
    with suppress(OSError):
        names = (name for name in os.listdir(folder) if not name.startswith(_NOT_SOUGHT))
        return sorted(name for name in names if name.lower().endswith(endings))
    return []
