"""Tell the tracker where each point will go, and where more points are worth their cost."""

import numpy as np
from scipy.spatial import cKDTree

from stereo_motion.arrays import Array
from stereo_motion.stereo import table
from stereo_motion.stereo.features import DROP, GUIDANCE_DTYPE, TWIST_FIELDS, set_columns
from stereo_motion.stereo.result import UNDECIDED

_POINTS_ON_BODY = 50
_FINEST = 1.0  # px: as close as the tracker will go
_MOST_STRIKES = 4


def advise(points: Array, places: Array, flow: Array, world: Array, bodies: Array) -> Array:
    """Rows of GUIDANCE_DTYPE. `world` is the static world's apparent twist."""
    advice = np.zeros(len(points), GUIDANCE_DTYPE)
    advice["id"] = points["id"]
    body = table.find(bodies["key"], points["label"])
    members = np.flatnonzero(body >= 0)
    spacing = np.zeros(len(points))
    if len(members):
        owner, pixels = body[members], points["pixel"][members, :2]
        count = np.maximum(np.bincount(owner), 1)
        deviation = [
            np.sqrt(
                np.maximum(
                    np.bincount(owner, x * x) / count - (np.bincount(owner, x) / count) ** 2, 0
                )
            )
            for x in pixels.T
        ]
        area = 12 * deviation[0] * deviation[1]
        spacing[members] = np.maximum(np.sqrt(area / _POINTS_ON_BODY), _FINEST)[owner]
        # A point with no vector yet most likely moves with the body that it touches.
        new = np.flatnonzero((points["label"] == UNDECIDED) & (points["strikes"] == 0))
        tree = cKDTree(places[members], balanced_tree=False)
        body[new] = np.r_[owner, -1][tree.query(places[new], distance_upper_bound=0.7)[1]]
    twist = world + np.concatenate([bodies["twist"], np.zeros((1, 6))])[body]

    # One odd vector is a false match. Two alike, side by side or in a row, may be a body.
    odd = np.flatnonzero((points["strikes"] > 0) & points["seen"])
    twist[odd] = np.nan
    if len(odd):
        near = np.concatenate([places[odd] * 2, flow[odd]], axis=1)
        paired = np.isfinite(cKDTree(near).query(near, [2], distance_upper_bound=1.0)[0][:, 0])
        spacing[odd[paired | points["repeats"][odd]]] = _FINEST
    spacing[points["strikes"] >= _MOST_STRIKES] = DROP
    advice["spacing"] = spacing
    set_columns(advice, TWIST_FIELDS, twist)
    return advice
