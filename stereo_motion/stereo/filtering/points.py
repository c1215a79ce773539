"""The estimator's memory of each feature: its last sighting, its landmark and its body."""

import numpy as np

from stereo_motion.arrays import Array, lengths, which
from stereo_motion.kernels import twin_of
from stereo_motion.stereo import table
from stereo_motion.stereo.features import PIXEL_FIELDS, REVISION_FIELDS, columns
from stereo_motion.stereo.filtering.fusion import GATE
from stereo_motion.stereo.result import UNDECIDED

POINT = np.dtype(
    [
        ("id", "i8"),
        ("label", "i8"),  # STATIC, UNDECIDED or a body's key
        ("misfits", "i8"),  # frames in a row in which nothing explained it
        ("pixel", "f8", (3,)),  # (u, v, disparity) as measured
        ("before", "f8", (3,)),  # the same one frame earlier, where `valid`
        ("covariance", "f8", (3, 3)),  # of the last sighting, at noise level 1
        ("landmark", "f8", (3,)),  # all its sightings as a static point, summed up
        ("landmark_covariance", "f8", (3, 3)),
        ("own_flow", "f8", (2,)),  # px a frame, beyond what a static point would show
        ("contested", "?"),  # by whatever made the features
        ("seen", "?"),
        ("valid", "?"),  # seen in this frame and the last: it has a motion vector
        ("persists", "?"),  # unexplained twice in the same way
    ],
    align=True,
)
_SAME_FLOW = 0.25  # share of its length by which a flow may change, and still be the same
_CORNER_PX, _BEARING_PX = 0.5, 3.0
_NEW = np.zeros(1, POINT)
_NEW["label"] = UNDECIDED


def carried_over(old: Array, features: Array) -> tuple[Array, Array]:
    """A row for each feature, with what `old` knew of it; and each old row's new one, or -1."""
    # A feature on its first frame is new whatever its id: the tracker may have been restarted.
    source = np.where(features["continuity"] > 0, table.find(old["id"], features["id"]), -1)
    points = (old if len(old) else _NEW).take(source)
    points.put(which(source < 0), _NEW)
    new_rows = np.zeros(len(old) + 1, int)
    new_rows[source] = np.arange(1, len(points) + 1)
    measured = columns(features, PIXEL_FIELDS + REVISION_FIELDS)
    _renew(points, features["seen"] > 0, features["afresh"] > 0, measured)
    points["id"], points["contested"] = features["id"], features["contested"] > 0
    return points, new_rows - 1


@twin_of("renew_points")
def _renew(points: Array, seen: Array, afresh: Array, measured: Array) -> None:
    """Take in the new pixels, and the revisions of the last."""
    pixels, revision = measured[:, :3], measured[:, 3:]
    points["valid"] = seen & points["seen"]
    points["landmark"][afresh] = points["pixel"][afresh]
    points["landmark_covariance"][afresh] = points["covariance"][afresh]
    points["landmark"] += revision
    points["before"] = np.where(points["valid"][:, None], points["pixel"] + revision, pixels)
    points["pixel"], points["seen"] = pixels, seen


def note_misfits(points: Array, own_flow: Array, static_cost: Array) -> None:
    """Count the frames in which a point moves, but with no body."""
    odd = (points["label"] == UNDECIDED) & (static_cost > GATE)
    alike = lengths(own_flow - points["own_flow"]) < _SAME_FLOW * lengths(own_flow)
    points["persists"] = odd & alike & (points["misfits"] > 0) & (static_cost > 2 * GATE)
    points["own_flow"] = own_flow
    points["misfits"] = np.where(points["valid"], (points["misfits"] + 1) * odd, points["misfits"])


def is_corner(points: Array) -> Array:
    """Which were last measured in both directions, and not only across an edge."""
    return points["covariance"][:, 0, 0] + points["covariance"][:, 1, 1] < _CORNER_PX**2


def has_depth(points: Array) -> Array:
    """Which have a measured disparity. A depth camera's far corners are only bearings."""
    return points["covariance"][:, 2, 2] < _BEARING_PX**2


def restart_landmarks(points: Array) -> None:
    """Let each landmark be its point's latest sighting and no more."""
    points["landmark"], points["landmark_covariance"] = points["pixel"], points["covariance"]
