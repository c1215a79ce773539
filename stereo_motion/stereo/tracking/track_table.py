"""What the tracker knows of a point: one row each."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.features import (
    FARTHEST_DISPARITY,
    FEATURE_DTYPE,
    PIXEL_FIELDS,
    REVISION_FIELDS,
    SPREAD_FIELDS,
    set_columns,
)
from stereo_motion.stereo.tracking import patches

TRACK = np.dtype(
    [
        ("id", "u4"),
        ("continuity", "f4"),
        ("density", "i4"),
        ("pixel", "f4", 3),
        ("predicted", "f4", 3),
        ("correction", "f4", 3),  # to add to `pixel`, for the rig's errors
        ("revised", "f4", 3),  # the change to the last frame's correction, by what is known now
        ("anchor", "f4", 2),  # where it was when all were last `anchored`
        ("row", "f4"),  # px by which the right image shows it lower
        ("point", "f4", 3),
        ("motion", "f4", 3),  # the change of `point` in the last frame
        ("twist", "f4", 6),  # apparent; NaN until known
        ("slant", "f4", 2),
        ("template", "f4", patches.PATCH_PIXELS),  # the patch that the point is known by
        ("warp", "f4", (2, 2)),  # from that patch to the image
        ("covariance", "f4", (2, 2)),
        ("outline", "f4", 4),  # what `edges.variances` adds
        ("correlation", "f4"),
        ("disparity_variance", "f4"),
        ("located", "?"),  # in the left image
        ("seen", "?"),  # in both
        ("static", "?"),  # by the last guidance
        ("afresh", "?"),
        ("anchored", "?"),
        ("rested", "?"),  # on its anchor, in some frame
    ],
    align=True,
)


def measure(camera: StereoCamera, tracks: Array, old: Array, dt: float) -> Array:
    """Set each `point`, and the motion of the `old`. Returns their px from the prediction."""
    return _measure(camera, tracks, old, dt, FARTHEST_DISPARITY)


@twin_of("measure_tracks")
def _measure(camera: StereoCamera, tracks: Array, old: Array, dt: float, farthest: float) -> Array:
    limits = (-np.inf, -np.inf, farthest)
    tracks["point"] = now = camera.triangulate(
        np.maximum(tracks["pixel"] + tracks["correction"], limits)
    )
    tracks, moved = tracks[: len(old)], tracks["seen"][: len(old)] & old["seen"]
    before = camera.triangulate(
        np.maximum(old["pixel"] + old["correction"] + tracks["revised"], limits)
    )
    tracks["motion"] = np.where(moved[:, None], now[: len(old)] - before, 0)
    tracks["twist"][moved, :3], tracks["twist"][moved, 3:] = tracks["motion"][moved] / dt, 0
    return np.linalg.norm(tracks["pixel"] - tracks["predicted"], axis=1)


def as_features(tracks: Array, rectification: Array) -> Array:
    """Rows of FEATURE_DTYPE."""
    points = np.zeros(len(tracks), FEATURE_DTYPE)
    for name in ("id", "continuity", "seen", "afresh"):
        points[name] = tracks[name]
    set_columns(points, PIXEL_FIELDS, tracks["pixel"] + tracks["correction"])
    set_columns(points, REVISION_FIELDS, tracks["revised"])
    set_columns(points, ("x", "y", "z"), tracks["point"] @ rectification)
    set_columns(points, ("dx", "dy", "dz"), tracks["motion"] @ rectification)
    spreads = tracks["outline"].astype(float)
    spreads[:, :3] += tracks["covariance"][:, (0, 1, 0), (0, 1, 1)]
    spreads[:, 3] += tracks["disparity_variance"]
    set_columns(points, SPREAD_FIELDS, spreads)
    return points
