"""The rival of a body that has no thickness: something that only passes over a static surface.

Shadows and patches of light do, and so do the corners that a rail makes with the wall behind it.
"""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import inverse
from stereo_motion.stereo.table import middle

_AROUND, _IN_PLANE = 24, 0.4  # static points, and the share of them that must be in one plane
_IN_FRONT = 2.0  # times the disparity: the rail itself, say, and no part of what is behind it
_FLUSH = (0.15, 0.005)  # px of disparity, and a share of it
_RIDGE = 1e-9 * np.eye(3)


def flush(own: Array, static: Array) -> Array:
    """Which rows of POINT lie in the plane of the `static` pixels (N, 3) around them.

    A plane is linear in (u, v, disparity).
    """
    centre = middle(own["pixel"])
    static = static.compress(static[:, 2] < _IN_FRONT * centre[2], 0)
    if len(static) < _IN_PLANE * _AROUND:
        return np.zeros(len(own), bool)
    pixels, around = own["pixel"] - centre, static - centre
    half = (np.maximum.reduce(pixels) - np.minimum.reduce(pixels)) / 2
    distance = np.maximum(np.abs(around[:, 0]) - half[0], np.abs(around[:, 1]) - half[1])
    around = around.take(distance.argsort()[:_AROUND], 0)
    terms, disparity = _terms(around), around[:, 2]
    tolerance, off = _FLUSH[0] + _FLUSH[1] * abs(centre[2]), np.abs(disparity)
    for _ in range(3):
        weighted = terms.T / (tolerance + off) ** 2
        plane = inverse(weighted @ terms + _RIDGE) @ (weighted @ disparity)
        off = np.abs(terms @ plane - disparity)
    noise = 2 * np.sqrt(own["covariance"][:, 2, 2])
    within = np.abs(_terms(pixels) @ plane - pixels[:, 2]) < tolerance + noise
    return within & (middle(off, _IN_PLANE) < tolerance)


def _terms(pixels: Array) -> Array:
    terms = pixels.copy()
    terms[:, 2] = 1
    return terms
