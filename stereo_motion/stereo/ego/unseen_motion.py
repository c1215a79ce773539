"""The directions of motion that a view of edges cannot show: those along all of its edges.

Their stair-steps slide together, so what many of them say of such a motion is sure, and wrong.
"""

import numpy as np
from scipy.linalg import eigh

from stereo_motion.arrays import Array, how_many
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.filtering.points import is_corner
from stereo_motion.stereo.filtering.vectors import projection_jacobian, twist_jacobian

# An edge's direction is known to about 0.1 rad, so this share of a flow along it seems to cross it.
_SEEMS_ACROSS = 0.1**2


def directions(camera: StereoCamera, points: Array, rows: Array) -> Array:
    """Twists (6, K) that move these rows of POINT only along their edges. Mostly there are none."""
    corners = is_corner(points)[rows]
    if len(rows) < FEWEST_POINTS or how_many(corners) >= FEWEST_POINTS:
        return np.zeros((6, 0))
    places = camera.triangulate(np.maximum(points["pixel"][rows], (-np.inf, -np.inf, 1e-3)))
    flows = projection_jacobian(camera, places) @ twist_jacobian(places)
    variances, axes = np.linalg.eigh(points["covariance"][rows, :2, :2])
    # A point that is merely noisy is so in both directions.
    is_edge = ~corners * (1 - variances[:, 0] / variances[:, 1])
    along = np.einsum("ni,nij->nj", axes[:, :, 1], flows[:, :2])
    whole = np.einsum("nij,nik->jk", flows, flows)
    shares, twists = eigh(along.T * is_edge @ along, whole + 1e-9 * whole.trace() * np.eye(6))
    return twists[:, shares > 1 - 2 * _SEEMS_ACROSS]


def without(square: Array, unseen: Array) -> Array:
    """Normal equations, which begin with a twist, less what they say of the `unseen`."""
    coupling = square[:, :6] @ unseen
    return square - coupling @ np.linalg.pinv(unseen.T @ coupling[:6]) @ coupling.T
