"""Whether corners lie on one vehicle, or on two that drive side by side at nearly one speed.

Across one body the velocity changes smoothly, as it turns or comes nearer. Between two it jumps.
"""

import numpy as np
from scipy.spatial import cKDTree

from stereo_motion.aerial.image.homography import as_complex, as_xy
from stereo_motion.aerial.traffic.trails import Trails
from stereo_motion.arrays import Array

_STEPS = 6  # all velocities are over as many, or a vehicle that speeds up would seem two
_FEWEST = 5  # corners on each side, and those whose median a corner is sorted by
_SLIDE, _NEARER = 0.7, 0.03  # pixels; the share by which a roof outruns a wheel
_ERRORS = 5.0  # of the fit: many, as the division was chosen for its jump and windows overlap
_OUTLIER, _REFITS = 3.0, 3  # median misses; a count


def jump(corners: Trails, sides: Array) -> float:
    """The jump in velocity between two sides, over the most that one body shows; NaN if unknown.

    It is j in a robust fit of v = j s + c + A p, for corners at p on side s, 0 or 1.
    """
    known = corners.steps >= _STEPS
    velocities, points, sides = corners.velocities(_STEPS)[known], corners.now[known], sides[known]
    if min(sides.sum(), (~sides).sum()) < _FEWEST:
        return np.nan
    terms = np.column_stack([sides, np.ones(len(sides)), as_xy(points - points.mean())])
    weights = np.ones(len(sides))
    for _ in range(_REFITS):
        covariance = np.linalg.inv((terms.T * weights) @ terms + 1e-6 * np.eye(4))
        fit = covariance @ (terms.T * weights) @ velocities
        misses = np.abs(velocities - terms @ fit)
        scatter = np.median(misses) + 1e-9
        weights = 1 / (1 + (misses / (_OUTLIER * scatter)) ** 4)
    # In a turn, the side and the rear of one body do move differently.
    folding = corners.turn_rate() * abs(points[sides].mean() - points[~sides].mean())
    usual = _SLIDE / corners.ages[_STEPS] + _NEARER * abs(fit[1]) + folding
    return float(abs(fit[0]) / np.hypot(usual, _ERRORS * scatter * np.sqrt(covariance[0, 0])))


def faster_side(corners: Trails) -> Array:
    """The division of the corners that sets their velocities farthest apart (Otsu's)."""
    known = corners.steps >= _STEPS
    if known.sum() < 2 * _FEWEST:
        return np.zeros(len(known), bool)
    places = as_xy(corners.now)
    near = cKDTree(places[known]).query(places, _FEWEST)[1]
    velocities = as_complex(np.median(as_xy(corners.velocities(_STEPS)[known])[near], axis=1))
    velocities -= velocities[known].mean()
    # Half the angle of the summed squares is the axis along which they differ most.
    along = (velocities * np.exp(-0.5j * np.angle((velocities[known] ** 2).sum()))).real
    ordered, counts = np.sort(along[known]), np.arange(1, known.sum())
    between = ordered.cumsum()[:-1] ** 2 / (counts * counts[::-1])
    return along > ordered[_FEWEST - 1 + between[_FEWEST - 1 : 1 - _FEWEST].argmax()]
