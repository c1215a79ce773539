"""When, and how near, a moving point passes a box."""

import itertools

import numpy as np

from stereo_motion.arrays import Array

# Along each of its axes, a point is below, within or above the box.
_SIDES = np.array(list(itertools.product((-1, 0, 1), repeat=3)))
_EQUALLY_NEAR = 1e-6  # m


def closest_approach(place: Array, velocity: Array, size: Array) -> tuple[float, float]:
    """The first time from 0 on at which the point is nearest, and its distance then.

    The box lies about the origin, along the axes. Beside each face, edge and corner the squared
    distance is a parabola in time, so the answer is at the vertex of one of those, or now.
    """
    rates = np.abs(_SIDES) * velocity
    closing = -np.sum(rates * (place - _SIDES * size / 2), axis=1)
    times = np.sort(np.maximum(closing, 0) / np.maximum(np.sum(rates**2, axis=1), 1e-18))
    outside = np.maximum(np.abs(place + times[:, None] * velocity) - size / 2, 0)
    distances = np.linalg.norm(outside, axis=1)
    first = np.argmax(distances <= distances.min() + _EQUALLY_NEAR)
    return float(times[first]), float(distances[first])
