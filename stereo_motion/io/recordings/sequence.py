"""One camera's image files: which of them are frames, in what order, and when they were taken."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timezone
from pathlib import Path

from stereo_motion.errors import InputError
from stereo_motion.io.formats.listing import entries
from stereo_motion.io.formats.table import read_table
from stereo_motion.io.formats.text import (
    MAX_TABLE_BYTES,
    is_number,
    parse_number,
    read_text,
    split_fields,
)

DEFAULT_RATE = 10.0

Key = tuple[int, ...]  # the numbers in a file's name that change from frame to frame

_DIGITS = re.compile(r"[0-9]+")
_SECONDS_NAME = re.compile(r"([0-9]+)\.([0-9]{3,9})|([0-9]{10})_([0-9]{9})")
_DATE_LINE = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)([.,]\d+)?Z?")
_EARLIEST_DATE = 1e8  # seconds since 1970: a stamp is in the finest unit that leaves it later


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


def _numbers(stem: str) -> Key:
    if match := _SECONDS_NAME.fullmatch(stem):
        return (int((match[1] or match[3]) + (match[2] or match[4]).ljust(9, "0")),)
    return tuple(map(int, _DIGITS.findall(stem)))


def own_stamps(frames: dict[Key, Path]) -> dict[Key, float] | None:
    """Stamps that belong to the files: EuRoC's data.csv, or names that are times."""
    first_key, first = next(iter(frames.items()))
    if first.parent.name.lower() == "data" and (
        index := entries(first.parent.parent).get("data.csv")
    ):
        table = read_table(index, ("timestamp", "filename"))
        listed = dict(zip(table.cells["filename"], table.numbers("timestamp")[:, 0], strict=True))
        if all(listed.get(path.name, -1) >= 0 for path in frames.values()):
            return {key: float(listed[path.name]) / 1e9 for key, path in frames.items()}
    if len(first_key) > 1:
        return None
    # Seconds since 1970 have ten digits, so the length of a name tells its unit.
    digits = 19 if _SECONDS_NAME.fullmatch(first.stem) else len(str(first_key[0]))
    if digits not in (13, 16, 19):
        return None
    return {key: key[0] / 10 ** (digits - 10) for key in frames}


def counted_stamps(
    keys: Sequence[Key], places: Sequence[Path], rate: float | None
) -> dict[Key, float]:
    """Stamps by frame number: from a times.txt or timestamps.txt in `places`, or at `rate`."""
    numbers = [key[0] if len(key) == 1 else rank for rank, key in enumerate(keys)]
    found = (entries(place).get(name) for place in places for name in _STAMP_FILES)
    path = next(filter(None, found), None)
    if path is None:
        return {key: n / (rate or DEFAULT_RATE) for key, n in zip(keys, numbers, strict=True)}
    stamps = read_stamps(path)
    if numbers[-1] < len(stamps) or (numbers[0] and numbers[-1] == len(stamps)):
        first = numbers[-1] == len(stamps)  # the frames count from 1
        stamps = [stamps[number - first] for number in numbers]
    if len(stamps) != len(keys):
        raise InputError(
            f"{path}: has {len(stamps)} stamps, but the frames are numbered up to {numbers[-1]}; "
            "give one line to a frame, or remove the file and pass --rate"
        )
    return dict(zip(keys, stamps, strict=True))


_STAMP_FILES = ("timestamps.txt", "times.txt")


def read_stamps(path: Path) -> list[float]:
    """One stamp a line: seconds, or ms, us or ns since 1970, or a date and time (taken as UTC)."""
    stamps: list[float] = []
    for number, line in enumerate(read_text(path, MAX_TABLE_BYTES).split("\n"), start=1):
        line = line.strip(' \t";,')
        if not line or line.startswith("#") or (not stamps and line[0].isalpha()):
            continue
        try:
            stamps.append(_stamp(line))
        except ValueError:
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} is not a time; "
                "write seconds, or YYYY-MM-DD hh:mm:ss.fff"
            ) from None
    return stamps


def _stamp(line: str) -> float:
    if match := _DATE_LINE.fullmatch(line):
        whole = datetime.fromisoformat(f"{match[1]} {match[2]}").replace(tzinfo=timezone.utc)
        return whole.timestamp() + parse_number(match[3] or "0")
    (field,) = split_fields(line) if not is_number(line) else (line,)
    value = parse_number(field)
    return value / next((unit for unit in (1e9, 1e6, 1e3) if value / unit > _EARLIEST_DATE), 1)
