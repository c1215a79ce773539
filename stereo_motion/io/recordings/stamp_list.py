"""A times.txt: a stamp on each line, alone or beside the names of its images."""

import re
from datetime import datetime, timezone
from pathlib import Path
from typing import NamedTuple

from stereo_motion.errors import InputError
from stereo_motion.io.formats.suffixes import IMAGE_SUFFIXES
from stereo_motion.io.formats.text import (
    MAX_TABLE_BYTES,
    is_number,
    parse_number,
    read_text,
    split_fields,
)

_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)([.,]\d+)?Z?")
_NAME = re.compile(
    rf"(?<![^\s,;\"])[^\s,;\"]+\.(?:{'|'.join(s[1:] for s in IMAGE_SUFFIXES)})\b", re.IGNORECASE
)
_UNIT = re.compile(r"(?:[\[(_]|\bin )(s|ms|us|µs|ns)\b|\b(sec|milli|micro|nano)(?:sec)?onds\b")
_PER_SECOND = {"s": 1.0, "sec": 1.0, "ms": 1e3, "milli": 1e3, "ns": 1e9, "nano": 1e9}
_PER_SECOND |= dict.fromkeys(("us", "µs", "micro"), 1e6)
_EDGES = ' \t";,'


class StampList(NamedTuple):
    """The stamps as written, and the image that each is for, if the file says."""

    values: list[float]
    names: list[str]
    per_second: float | None  # of the unit, if the header states it or the stamps are dates


def read_stamps(path: Path) -> StampList:
    """Numbers in any one unit, or dates and times, which are taken as UTC."""
    values: list[float] = []
    names: list[str] = []
    unit = None
    for number, line in enumerate(read_text(path, MAX_TABLE_BYTES).split("\n"), start=1):
        line = line.strip(_EDGES)
        files = _NAME.findall(line)
        if not line or line.startswith("#") or not (values or files or not line[0].isalpha()):
            if not values and (match := _UNIT.search(line.lower())):
                unit = _PER_SECOND[match[1] or match[2]]
            continue
        try:
            texts = filter(None, (text.strip(_EDGES) for text in _NAME.split(line)))
            stamps = [_stamp(text) for text in texts]
            if len(stamps) not in (1, len(files) or 1) or (values and bool(names) != bool(files)):
                raise ValueError
        except ValueError:
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} is not a time; write seconds, or "
                "YYYY-MM-DD hh:mm:ss.fff, with an image's name on every line or on none"
            ) from None
        unit = 1.0 if _DATE.search(line) else unit
        values += stamps * (len(files) // len(stamps) or 1)
        names += [name.replace("\\", "/").lower() for name in files]
    return StampList(values, names, unit)


def _stamp(text: str) -> float:
    if match := _DATE.fullmatch(text):
        whole = datetime.fromisoformat(f"{match[1]} {match[2]}").replace(tzinfo=timezone.utc)
        return whole.timestamp() + parse_number(match[3] or "0")
    (field,) = split_fields(text) if not is_number(text) else (text,)
    return parse_number(field)
