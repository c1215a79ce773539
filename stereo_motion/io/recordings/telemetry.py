"""A recording's telemetry: from its subtitle file or its bag, with the user's word over both."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from stereo_motion.aerial.image.tilt import way_down
from stereo_motion.aerial.survey.telemetry import Series, Telemetry, attitudes, downs_and_headings
from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens
from stereo_motion.geometry.geodesy import TangentPlane
from stereo_motion.io.formats.listing import files_in
from stereo_motion.io.formats.subtitles import Subtitles, read_subtitles
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.recordings.sources import open_mono

_LOWEST = 2.0  # metres: from lower down, the take-off's level says little about the road's
_REACH = 0.3  # seconds beyond its own time for which a sample holds
# The long side of a 4:3 sensor with 35 mm film's diagonal, by which DJI states focal lengths.
_SENSOR_MM = 0.8 * np.hypot(36, 24)


@dataclass(frozen=True)
class Stated:
    """What the user says of the camera, in degrees and metres."""

    pitch: float | None = None
    fov: float | None = None
    heading: float | None = None
    height: float | None = None


def read_telemetry(
    recording: Recording, stated: Stated, ground_height: float = 0.0, rate: float | None = None
) -> tuple[Telemetry, dict[str, float | None] | None]:
    """The telemetry, and its first fix for the summary. What is missing goes into the notes.

    `rate` is the one that a video was opened with in place of its own, by which its cues are timed.
    """
    known, fix, found = Telemetry(recording.camera), None, False
    if poses := recording.poses and recording.poses():
        known, found = _of_poses(*poses, recording.camera, ground_height), True
    elif path := _beside(recording.path):
        try:
            cues, found = read_subtitles(path), True
        except InputError as error:
            recording.note(f"{error} (it is left out)")
        else:
            stretch = open_mono(recording.path).rate / rate if rate else 1.0
            cues.starts, cues.ends = cues.starts * stretch, cues.ends * stretch
            known, fix = _of_subtitles(cues, recording.size, stated), _first_fix(cues)
            for note in cues.notes:
                recording.note(f"{path.name} {note}")
    known = _overruled(known, stated, recording)
    if (found or stated != Stated()) and not known.metric:
        parts = {"height": known.heights, "pitch": known.downs, "fov": known.lens}
        lacking = [name for name, part in parts.items() if part is None]
        recording.note(
            f"there is no {' and no '.join(lacking).replace('fov', 'field of view')}, so results "
            f"are in pixels; for metres, give {' and '.join(f'--{name}' for name in lacking)}"
        )
    return known, fix


def _beside(video: Path) -> Path | None:
    if not video.is_file():
        return None
    found = [each for each in files_in(video.parent, (".srt",)) if each.stem == video.stem]
    return found[0] if found else None


def _of_poses(stamps: Array, poses: Array, lens: Lens | None, ground_height: float) -> Telemetry:
    downs, headings = downs_and_headings(poses[:, :3, :3])
    heights = poses[:, 2, 3] - ground_height
    parts = np.where(heights > 0, heights, np.nan), downs, headings, poses[:, :2, 3]
    above, down, heading, place = (_series(stamps, each, _REACH) for each in parts)
    return Telemetry(lens, above, down, heading, place)


def _of_subtitles(cues: Subtitles, size: tuple[int, int], stated: Stated) -> Telemetry:
    reach = float(np.median(cues.ends - cues.starts).clip(0)) + _REACH
    fixed = np.isfinite(cues.places[:, 0])
    origin = TangentPlane(*cues.places[fixed][0].tolist()) if fixed.any() else None
    if not origin:
        cues.notes.append("has no GPS fix, so there is no latitude or longitude")
    places = origin.to_metres(cues.places) if origin else cues.places

    heights = cues.heights
    if stated.height is not None:  # it says where the ground is; the file still has the climbs
        heights = heights + stated.height - heights[np.isfinite(heights).argmax()]
    if np.isfinite(heights).any() and np.nanmax(heights) < _LOWEST:
        cues.notes.append(
            f"has heights of under {_LOWEST:g} m above the take-off, which are of no use"
        )
    heights = np.where(heights >= min(_LOWEST, stated.height or np.inf), heights, np.nan)

    pitch, roll, yaw = np.radians(cues.angles).T
    known = np.isfinite(pitch + yaw)
    downs, headings = np.full((len(pitch), 3), np.nan), pitch * np.nan
    turns = attitudes(way_down(pitch[known]), yaw[known]) @ _rolls(np.nan_to_num(roll[known]))
    downs[known], headings[known] = downs_and_headings(turns)

    lens, focal = None, cues.focals[np.isfinite(cues.focals).argmax()]
    if stated.fov is None and focal > 0:
        if (np.abs(cues.focals / focal - 1) > 0.01).any() or (np.abs(cues.zooms - 1) > 0.01).any():
            cues.notes.append("shows a zoom, so its focal length is not used")
        else:
            lens = _pinhole(size, max(size) * focal / _SENSOR_MM)
            cues.notes.append(
                f"has a focal length of {focal:g} mm, which is taken as a field of view of "
                f"{2 * np.degrees(np.arctan(size[0] / 2 / lens.fx)):.1f} degrees across; if the "
                "video is cropped, give --fov"
            )
    parts = (_series(cues.starts, each, reach) for each in (heights, downs, headings, places))
    above, down, heading, place = (each and _unheld(each) for each in parts)
    return Telemetry(lens, above, down, heading, place, origin)


def _overruled(known: Telemetry, stated: Stated, recording: Recording) -> Telemetry:
    size, start = recording.size, np.array([recording.start])
    if stated.fov is not None:
        known = replace(
            known, lens=_pinhole(size, size[0] / 2 / np.tan(np.radians(stated.fov) / 2))
        )
    if stated.pitch is not None:
        known = replace(known, downs=Series.constant(way_down(np.radians(stated.pitch))))
    if stated.height is not None:
        heights = _through(known.heights, start, stated.height) or Series.constant(stated.height)
        heights = heights._replace(values=np.maximum(heights.values, min(_LOWEST, stated.height)))
        known = replace(known, heights=heights)
    if stated.heading is not None:
        heading = np.radians(stated.heading)
        first_only = Series(start, np.array([[heading]]), 0.0)
        known = replace(known, headings=_through(known.headings, start, heading) or first_only)
    return known


def _through(series: Series | None, stamp: Array, value: float) -> Series | None:
    """Shifted so as to have this value at a stamp."""
    return series and series._replace(values=series.values + value - series.at(stamp)[0])


def _first_fix(cues: Subtitles) -> dict[str, float | None] | None:
    if not (fixed := np.isfinite(cues.places[:, 0])).any():
        return None
    (latitude, longitude), height = cues.places[fixed][0].tolist(), float(cues.heights[fixed][0])
    return {
        "latitude": latitude,
        "longitude": longitude,
        "height_m": None if np.isnan(height) else height,
    }


def _series(stamps: Array, values: Array, reach: float) -> Series | None:
    values = values.reshape(len(stamps), -1)
    known = np.isfinite(values).all(1)
    return Series(stamps[known], values[known], reach) if known.any() else None


def _unheld(series: Series) -> Series:
    """A value is repeated until the next is measured, so only its first cue is on time."""
    fresh = np.r_[True, np.diff(series.values, axis=0).any(1)]
    changes = Series(series.stamps[fresh], series.values[fresh])
    return series._replace(values=changes.at(series.stamps)[0])


def _rolls(angles: Array) -> Array:
    cos, sin, zero = np.cos(angles), np.sin(angles), np.zeros(len(angles))
    return np.moveaxis(
        np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]), -1, 0
    )


def _pinhole(size: tuple[int, int], focal: float) -> Lens:
    return Lens(size, float(focal), float(focal), (size[0] - 1) / 2, (size[1] - 1) / 2)
