"""Where a vehicle is that is not seen, and whether a new one is it."""

import numpy as np

from stereo_motion.aerial.image.homography import as_xy, carry, carry_vectors
from stereo_motion.aerial.traffic.body import DRIVING, box_sizes
from stereo_motion.arrays import Array

_LONGEST_HIDDEN, _LONGEST_WAIT = 3.0, 180.0  # seconds: behind something; at a light
_ASIDE = 1.5  # metres: half a lane
_ACCELERATION = 1.5  # m/s^2: what a driver usually asks, along the way or across it
_SPEED_ERROR = 0.2  # share, at the end of a path: its last few steps may hold a repeated frame


def coasted(states: Array, ground: Array, dt: float) -> Array:
    """The states a step later, or earlier if `dt` is negative. One that stood stays put."""
    states, centres = states.copy(), states["centre"]
    growth = np.abs(carry_vectors(ground, centres.astype(complex), 1.0))
    for name in ("velocity", "heading"):
        states[name] = carry_vectors(ground, centres.astype(complex), states[name])
    states["heading"] /= np.abs(states["heading"])
    states["velocity"] *= ~_stands(states)
    states["centre"] = carry(ground, centres) + states["velocity"] * dt
    states["extent"] *= growth
    states["scale"] *= growth
    states["step"] += np.sign(dt).astype(int)
    states["corners"] = 0
    return states


def may_return(states: Array, unseen: Array, size: tuple[int, ...]) -> Array:
    """Which are worth waiting for after so many seconds, in an image of this width and height."""
    centres, halves = as_xy(states["centre"]), box_sizes(states) / 2
    in_view = ((centres > -halves) & (centres < size + halves)).all(-1)
    return in_view & (unseen < np.where(_stands(states), _LONGEST_WAIT, _LONGEST_HIDDEN))


def mismatch(expected: Array, found: Array, unseen: Array) -> Array:
    """How unlike the states are, over what a driver may do unseen: beyond 1, they are two."""
    time = np.minimum(unseen, _LONGEST_HIDDEN)
    miss = (found["centre"] - expected["centre"]) / expected["heading"]
    # A part of a long vehicle may lie anywhere along it.
    ahead = np.abs(miss.real) - np.abs(found["extent"].real - expected["extent"].real) / 2
    reach = (_ASIDE + _ACCELERATION * time**2 / 2) * found["scale"]
    place = np.hypot(np.maximum(ahead, 0) / 2, miss.imag) / reach
    leeway = 2 * _ACCELERATION * (1 + time) * found["scale"]
    leeway = leeway + _SPEED_ERROR * np.abs(found["velocity"])
    return np.maximum(place, np.abs(found["velocity"] - expected["velocity"]) / leeway)


def _stands(states: Array) -> Array:
    return np.abs(states["velocity"]) < DRIVING * states["scale"]
