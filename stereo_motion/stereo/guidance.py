"""Tell the tracker where each point will go, and where more points are worth their cost."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo import table
from stereo_motion.stereo.features import DROP, GUIDANCE_DTYPE, TWIST_FIELDS, set_columns
from stereo_motion.stereo.neighbours import nearest, nearest_within
from stereo_motion.stereo.result import UNDECIDED
from stereo_motion.stereo.scene import Scene

_POINTS_ON_BODY = 30
_FINEST = 1.0  # px: as close as the tracker will go
_MOST_STRIKES = 4


def advise(scene: Scene) -> Array:
    """Rows of GUIDANCE_DTYPE for the scene's points."""
    points, places, bodies = scene.points, scene.places, scene.bodies.rows
    body = table.find(bodies["key"], points["label"])
    members = np.flatnonzero(body >= 0)
    spacing = np.zeros(len(points))
    if len(members):
        owner = body[members]
        area = _areas(owner, points["pixel"][members, :2])
        spacing[members] = np.maximum(np.sqrt(area / _POINTS_ON_BODY), _FINEST)[owner]
        # A point with no vector yet most likely moves with the body that it touches.
        new = np.flatnonzero((points["label"] == UNDECIDED) & (points["strikes"] == 0))
        body[new] = np.append(owner, -1)[nearest_within(places[members], places[new], 0.7)]
    twist = scene.ego.twist + np.vstack([bodies["twist"], np.zeros(6)])[body]

    # One odd vector is a false match. Two alike, side by side or in a row, may be a body.
    odd = np.flatnonzero((points["strikes"] > 0) & points["seen"])
    twist[odd] = np.nan
    suspect = points["insists"][odd]
    if len(odd) > 1:
        near = np.hstack([2 * places[odd], points["own_flow"][odd]])
        apart = near - near[nearest(near, near, 2)[:, 1]]
        suspect |= np.einsum("ni,ni->n", apart, apart) < 1
    spacing[odd[suspect]] = _FINEST
    spacing[points["strikes"] >= _MOST_STRIKES] = DROP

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
