"""The vehicle tracker's files: track.csv out, and true boxes in."""

from pathlib import Path

import numpy as np

from stereo_motion.aerial import TrackResult
from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.table import MAX_TABLE_BYTES
from stereo_motion.io.formats.text import parse_number, read_text, split_fields

TRACK = "track.csv"
TRACK_HEADER = (
    "frame,stamp,id,state,x,y,w,h,heading,speed,sigma_x,sigma_y,latitude,longitude,speed_m_s"
)
TRUE_BOXES, TRUE_IN_VIEW = "groundtruth.txt", "in_view.txt"


def track_rows(frame: int, result: TrackResult, places: Array | None = None) -> str:
    """A line of track.csv for each target, and then for each other vehicle.

    `places` has each one's latitude, longitude and metres a second; NaN leaves a cell empty.
    """
    tracks = result.tracks + result.vehicles
    places = np.full((len(tracks), 3), np.nan) if places is None else places
    return "".join(
        f"{frame},{result.stamp:.6f},{track.id},{track.state},"
        + ",".join(f"{value:.2f}" for value in track.box)
        + f",{track.heading:.4f},{track.speed:.2f},{track.sigma[0]:.2f},{track.sigma[1]:.2f},"
        + f"{latitude:.7f},{longitude:.7f},{speed:.2f}\n".replace("nan", "")
        for track, (latitude, longitude, speed) in zip(tracks, places.tolist(), strict=True)
    )


def read_truth(path: Path) -> tuple[Array, Array]:
    """True boxes (N, 4), NaN where unknown, and the share of each that is in the image.

    `path` is a file with x,y,w,h on each line, or a folder that holds groundtruth.txt. An
    in_view.txt beside it gives the shares; without one, every known box is in view.
    """
    file = path / TRUE_BOXES if path.is_dir() else path
    boxes, shares = _numbers(file, 4, "x,y,w,h"), file.with_name(TRUE_IN_VIEW)
    boxes[~(boxes[:, 2:] > 0).all(1) | ~np.isfinite(boxes).all(1)] = np.nan
    if not shares.exists():
        return boxes, np.isfinite(boxes[:, 0]).astype(float)
    in_view = _numbers(shares, 1, "one number from 0 to 1")[:, 0]
    if len(in_view) != len(boxes):
        raise InputError(
            f"{shares}: has {len(in_view)} lines but {file.name} has {len(boxes)}; "
            "each needs one for every frame"
        )
    return boxes, in_view


def _numbers(path: Path, count: int, meaning: str) -> Array:
    rows = []
    for number, line in enumerate(read_text(path, MAX_TABLE_BYTES).splitlines(), 1):
        if not line.strip():
            continue
        try:
            fields = [line.strip()] if count == 1 else split_fields(line)
            row = [np.nan if field.lower() == "nan" else parse_number(field) for field in fields]
        except ValueError:
            row = []
        if len(row) != count:
            raise InputError(f"{path}, line {number}: must be {meaning}, not {line[:60]!r}")
        rows.append(row)
    if not rows:
        raise InputError(f"{path}: is empty; it needs {meaning} for every frame")
    return np.array(rows)
