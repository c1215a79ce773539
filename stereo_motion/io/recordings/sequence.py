"""One camera's image files: which of them are frames, and in what order."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from stereo_motion.errors import InputError

DEFAULT_RATE = 10.0

Key = tuple[int, ...]  # the numbers in a file's name that change from frame to frame

_DIGITS = re.compile(r"[0-9]+")
SECONDS_NAME = re.compile(r"([0-9]+)\.([0-9]{3,9})|([0-9]{10})_([0-9]{9})")


def numbered(files: Sequence[Path]) -> dict[Key, Path]:
    """The frames among `files`: those that are numbered, and named like most of the others."""
    patterns = {path: _DIGITS.sub("/", path.stem.lower()) for path in files}
    counts = Counter(pattern for pattern in patterns.values() if "/" in pattern)
    if not counts:
        raise InputError(
            f"{files[0].parent}: no image has a frame number in its name; "
            "name them like 0.png, 1.png, ..."
        )
    usual = counts.most_common(1)[0][0]
    frames = [path for path in files if patterns[path] == usual]
    suffixes = Counter(path.suffix for path in frames)
    frames.sort(key=lambda path: suffixes[path.suffix])  # of 7.png and 7.jpg the usual kind wins
    numbers = [_numbers(path.stem) for path in frames]
    changing = [i for i, column in enumerate(zip(*numbers, strict=True)) if len(set(column)) > 1]
    keys = [tuple(row[i] for i in changing or [-1]) for row in numbers]
    return dict(sorted(dict(zip(keys, frames, strict=True)).items()))


def positions(frames: dict[Key, Path]) -> dict[Key, int]:
    """How many frames come before each."""
    return {key: position for position, key in enumerate(frames)}


def _numbers(stem: str) -> Key:
    if match := SECONDS_NAME.fullmatch(stem):
        return (int((match[1] or match[3]) + (match[2] or match[4]).ljust(9, "0")),)
    return tuple(map(int, _DIGITS.findall(stem)))
