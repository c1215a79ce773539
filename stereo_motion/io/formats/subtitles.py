"""The subtitle files in which DJI's drones record their flights.

There are two families. Newer models write ``[latitude: 24.5] [rel_alt: 70.1 abs_alt: 95.3]`` for
every frame, and older ones ``GPS (11.5, 24.5, 17), H 70.1m`` once a second.
"""

import re
from array import array
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import read_text

MAX_SUBTITLE_BYTES = 128 * 1024**2  # an hour at 60 Hz
_CEILING = 500.0  # metres above the take-off, beyond which DJI's drones do not climb by default

# A number must be followed by something else, or it may have been cut off with the file.
_NUMBER = r"([-+]?[0-9]{1,6}(?:\.[0-9]{1,20})?)(?=[^0-9.])"
_CLOCK = r"([0-9]{1,3}):([0-9]{2}):([0-9]{2})[,.]([0-9]{1,3})"
_CUE = re.compile(rf"{_CLOCK} ?--> ?{_CLOCK}")
_NAMED = re.compile(rf"\b([a-z_]{{1,12}}) ?[:( ] ?{_NUMBER}")
_GPS = re.compile(rf"\bgps ?\( ?{_NUMBER}, ?{_NUMBER}(, ?[-+0-9.]{{1,20}}m)?")
_GIMBAL = re.compile(rf"\bg\.pry ?\({_NUMBER}[^,]?, ?{_NUMBER}[^,]?, ?{_NUMBER}")
_HEIGHTS = ("rel_alt", "h", "barometer", "altitude")  # the surest first


@dataclass
class Subtitles:
    """A row for each cue, in time order. NaN stands for what a cue does not say."""

    starts: Array
    ends: Array
    places: Array
    """Latitude and longitude, in degrees."""
    heights: Array
    """Metres above the take-off."""
    angles: Array
    """The gimbal's pitch (negative downwards), roll and yaw (clockwise from north), in degrees."""
    focals: Array
    """The 35 mm equivalent, in millimetres."""
    zooms: Array
    """The digital zoom's factor."""
    notes: list[str] = field(default_factory=list)
    """What was taken where the file leaves doubt."""


def read_subtitles(path: Path) -> Subtitles:
    """A file's cues. One that is cut off gives those that it has."""
    text = read_text(path, MAX_SUBTITLE_BYTES).lower()
    cues, rows = [(each.groups(), *each.span()) for each in _CUE.finditer(text)], array("d")
    if not cues:
        raise InputError(f"{path}: has no subtitles; is it the file that the drone wrote?")
    stops = [start for _, start, _ in cues[1:]] + [len(text)]
    for (clocks, _, start), stop in zip(cues, stops, strict=True):
        rows.extend([_seconds(*clocks[:4]), _seconds(*clocks[4:]), *_fields(text[start:stop])])
    table = np.reshape(rows, (len(cues), -1))
    table = table[np.unique(table[:, 0], return_index=True)[1]]
    times, named, paired, heights, angles, lens = np.split(table, [2, 4, 7, 11, 14], axis=1)
    notes: list[str] = []
    if not text.endswith(("\n", ">", ")", "]")) and _is_short(table):
        notes.append("is cut off in its last cue")
    places = named if np.isfinite(named).any() else _ordered(paired, notes)
    # Zeros are what a drone writes before it has a fix.
    places[~((np.abs(places) <= (90, 180)).all(1) & places.any(1))] = np.nan
    (starts, ends), (focals, zooms) = times.T, lens.T
    return Subtitles(starts, ends, places, _heights(heights, notes), angles, focals, zooms, notes)


def _seconds(hours: str, minutes: str, seconds: str, part: str) -> float:
    return 3600 * int(hours) + 60 * int(minutes) + float(f"{seconds}.{part}")


def _fields(cue: str) -> list[float]:
    words = dict(_NAMED.findall(cue))
    words.setdefault("longitude", words.get("longtitude", "nan"))  # the Mavic 2's spelling

    def numbers(*names: str) -> list[float]:
        return [float(words.get(name, "nan")) for name in names]

    gps, gimbal = _GPS.search(cue), _GIMBAL.search(cue)
    pair = [float(gps[1]), float(gps[2]), float(bool(gps[3]))] if gps else [np.nan] * 3
    angles = (
        list(map(float, gimbal.groups())) if gimbal else numbers("gb_pitch", "gb_roll", "gb_yaw")
    )
    # Written without a point, these two are in tenths and in ten thousandths.
    lens = [
        value if "." in words.get(name, ".") or value < 100 else value / unit
        for name, unit in (("focal_len", 10), ("dzoom_ratio", 10000))
        for value in numbers(name)
    ]
    return [*numbers("latitude", "longitude"), *pair, *numbers(*_HEIGHTS), *angles, *lens]


def _is_short(table: Array) -> bool:
    """Whether the last cue says less than the one before it."""
    return bool(np.isnan(table[-1]).sum() > np.isnan(table[-2:][0]).sum())


def _ordered(paired: Array, notes: list[str]) -> Array:
    """GPS(a, b, c) has the longitude first if c counts satellites, and last if c is in metres."""
    pairs = paired[:, :2]
    if not (known := np.isfinite(pairs).all(1) & pairs.any(1)).any():
        return pairs
    beyond = np.median(np.abs(pairs[known]), axis=0) > 90  # which only a longitude can be
    latitude_first = beyond[1] if beyond.any() else np.median(paired[known, 2]) > 0
    places = pairs if latitude_first else pairs[:, ::-1]
    if not beyond.any():
        first, model = (
            ("latitude", "Matrice") if latitude_first else ("longitude", "Mavic or Phantom")
        )
        latitude, longitude = places[known][0]
        notes.append(
            f"does not name the numbers in GPS(...); the {first} is taken to come first, as on a "
            f"{model}, which gives latitude {latitude:g} and longitude {longitude:g}"
        )
    return places


def _heights(columns: Array, notes: list[str]) -> Array:
    kind = int(np.isfinite(columns).any(0).argmax())
    heights = columns[:, kind]
    if _HEIGHTS[kind] == "altitude":
        if (top := np.nanmax(heights)) > _CEILING:
            notes.append(f"has an altitude of {top:g} m, which is taken to be above sea level")
            return heights * np.nan
        notes.append(
            "does not say what its altitude is measured from; it is taken as the height above the "
            "take-off, but some models write that above sea level: if so, give --height"
        )
    return heights
