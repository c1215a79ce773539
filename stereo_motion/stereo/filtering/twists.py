"""Priors on twists, and their passage from one frame to the next.

A twist is (velocity of the body's point at the camera's origin, spin). About that origin a small
distant group's turn and shift are almost one, so every prior is stated about the group's centre.
"""

from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.kernels import twin_of

_EYE, _TWIST_EYE = np.eye(3), np.eye(6)
# What can be made out far away is large, and large things turn slowly: rad/s at 1 m, and at least.
_SPIN_AT_1_M, _SLOWEST_SPIN = 6.0, 0.15
_NEAREST = 4.0  # m, within which it rises no further


class Gaussian(NamedTuple):
    """A mean and its covariance, or a batch of them."""

    mean: Array
    covariance: Array


class Prediction(NamedTuple):
    """How the static world is expected to move past the camera over the next `dt` seconds."""

    twist: Array
    covariance: Array
    motion: Array  # 4x4
    dt: float
    inertial: bool = False  # an IMU says so


@twin_of("about_centre")
def about_centre(centres: Array, linear: Array | float, angular: Array | float) -> Array:
    """The covariance of twists whose centres' (B, 3) velocities and spins have these deviations.

    Each is a number, one for each centre, or (B, K) for K covariances about each.
    """
    axes = max(np.ndim(linear), np.ndim(angular), 1)
    arm = se3.skew(centres).reshape(len(centres), *(1,) * (axes - 1), 3, 3)
    linear, angular = (
        np.reshape(each, np.shape(each) + (1,) * (axes + 2 - np.ndim(each))) ** 2
        for each in (linear, angular)
    )
    linear, angular = np.broadcast_arrays(linear, angular)
    coupled = arm * angular
    covariance = np.empty((*coupled.shape[:-2], 6, 6))
    covariance[..., :3, :3] = linear * _EYE - coupled @ arm
    covariance[..., :3, 3:] = coupled
    covariance[..., 3:, :3] = -coupled
    covariance[..., 3:, 3:] = angular * _EYE
    return covariance


@twin_of("velocity_at")
def velocity_at(twists: Array, points: Array) -> Array:
    """The velocity of each body's point."""
    return twists[..., :3] + np.einsum("...ij,...j->...i", se3.skew(twists[..., 3:]), points)


def at_points(covariance: Array, points: Array) -> Array:
    """The covariance of (`velocity_at` these points, spin)."""
    shift = np.zeros((*points.shape[:-1], 6, 6)) + _TWIST_EYE
    shift[..., :3, 3:] = se3.skew(-points)
    return shift @ covariance @ shift.swapaxes(-1, -2)


def usual_spin(centres: Array) -> Array:
    """The spin (rad/s) to expect of bodies there."""
    return np.maximum(_SPIN_AT_1_M / np.maximum(np.abs(centres[..., 2]), _NEAREST), _SLOWEST_SPIN)
