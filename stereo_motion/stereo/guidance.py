"""Tell the tracker where each point will go, and where more points are worth their cost."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo import table
from stereo_motion.stereo.features import DROP, GUIDANCE_DTYPE, TWIST_FIELDS, set_columns
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.neighbours import nearest
from stereo_motion.stereo.result import STATIC, UNDECIDED

_POINTS_ON_BODY, _POINTS_ON_WORLD = 24, 60
_FINEST = 1.0  # px: as close as the tracker will go
_MOST_MISFITS = 4
_LONG_SHOTS = 6  # lone odd vectors that get a closer look in one frame
_SURELY_TOUCHING = 0.7  # share of a point's reach
_AGREEING = 0.5  # distance in place and flow, in the units of `Places`


def advise(known: MotionFilter) -> Array:
    """Rows of GUIDANCE_DTYPE for the filter's points."""
    points, places, bodies = known.points, known.places, known.bodies.rows
    body = table.find(bodies["key"], points["label"])
    members = np.flatnonzero(body >= 0)
    spacing = np.zeros(len(points))
    static = (points["label"] == STATIC) & points["seen"]
    if static.sum() < _POINTS_ON_WORLD:
        spacing[static] = _FINEST
    if len(members):
        owner = body[members]
        area = _areas(owner, points["pixel"][members, :2])
        spacing[members] = np.maximum(np.sqrt(area / _POINTS_ON_BODY), _FINEST)[owner]
        # A point with no vector yet most likely moves with the body that it touches.
        new = np.flatnonzero((points["label"] == UNDECIDED) & (points["misfits"] == 0))
        body[new] = np.append(body, -1)[
            places.touching(members, new, _SURELY_TOUCHING * places.reach)
        ]
    twist = known.ego.twist + np.vstack([bodies["twist"], np.zeros(6)])[body]

    # Most odd vectors are false matches, but one may be all that a small body has shown so far.
    # Look closer at the likeliest: those that repeat themselves, or have a neighbour that agrees.
    odd = np.flatnonzero((points["misfits"] > 0) & points["seen"])
    twist[odd] = np.nan
    promise = points["persists"][odd] + 1 / (2 + np.hypot(*points["own_flow"][odd].T) / 10)
    if len(odd) > 1:
        near = places.with_flow(points["own_flow"])[odd]
        apart = near - near[nearest(near, near, 2)[:, 1]]
        promise += np.einsum("ni,ni->n", apart, apart) < _AGREEING**2
    lone = np.flatnonzero(promise < 1)
    spacing[odd[promise >= 1]] = _FINEST
    spacing[odd[lone[np.argsort(-promise[lone])[:_LONG_SHOTS]]]] = _FINEST
    spacing[points["misfits"] >= _MOST_MISFITS] = DROP

    advice = np.zeros(len(points), GUIDANCE_DTYPE)
    advice["id"], advice["spacing"] = points["id"], spacing
    set_columns(advice, TWIST_FIELDS, twist)
    return advice


def _areas(owner: Array, centres: Array) -> Array:
    """The image area of each body: that of an even spread with its points' variances."""
    count = np.maximum(np.bincount(owner), 1)
    variances = [
        np.bincount(owner, x * x) / count - (np.bincount(owner, x) / count) ** 2 for x in centres.T
    ]
    return 12 * np.sqrt(np.abs(variances[0] * variances[1]))
