"""How much the static world may seem to move.

Noise averages out over a body's points; a lens model's error, a disparity bias or wind in a tree
does not. Whatever is to count as moving must stand out from these as well.
"""

import math
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, which
from stereo_motion.filters.kalman import inverse
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.fusion import CLOSE_FIT, GATE
from stereo_motion.stereo.filtering.vectors import MotionVectors

# Standard deviations.
_SWAY = 0.004  # rad/s
_TURN_ERROR = 0.01  # share of the camera's spin
_SPIN = 0.08  # rad/s


class _Deviations(NamedTuple):
    floor: float  # m/s
    per_metre: float
    # A wrong depth turns the camera's speed into a body's.
    scale: float = 0.015
    bias: float = 0.25  # px of disparity
    bias_off_axis: float = 0.9  # px more at 45 degrees from the axis
    # A disparity's error changes as the point crosses the lens: px a px, and more at 45 degrees.
    sweep: float = 0.002
    sweep_off_axis: float = 0.005


class SystematicError:
    """The apparent motion that errors could give to static things while the camera moves so."""

    def __init__(self, camera: StereoCamera, ego_twist: Array, min_speed: float) -> None:
        per_metre = _SWAY + _TURN_ERROR * math.hypot(*ego_twist[3:])
        self._given = ego_twist, camera, _Deviations(min_speed / math.sqrt(GATE), per_metre)

    def allowed_for(self, vectors: MotionVectors, static: Array, cost: Array) -> Array:
        """The vectors' `cost` under the `static` twist, with this error added to their noise."""
        rows = which(cost > CLOSE_FIT)
        velocity = _velocity(vectors.points.take(rows, 0), *self._given)
        return vectors.with_velocity_covariance(rows, velocity).costs(static[None])[0]

    def significance(self, surge: Array, twist: Array, covariance: Array, centres: Array) -> Array:
        """The squared Mahalanobis distance of bodies' twists from standing still.

        The camera's own `surge` may be an error, by which all that is near seems to move.
        """
        spread = covariance + twists.about_centre(centres, 0.0, _SPIN)
        spread[:, :3, :3] += _velocity(centres, *self._given) + np.outer(surge, surge) / (GATE / 2)
        return (twist[:, None] @ inverse(spread) @ twist[..., None]).ravel()


@twin_of("apparent_velocity")
def _velocity(points: Array, ego_twist: Array, camera: StereoCamera, error: _Deviations) -> Array:
    """The covariance (N, 3, 3) of what a static point's velocity may seem to be."""
    depth, rays = points[:, 2], points / points[:, 2:]
    off_axis, share_per_px = (rays[:, :2] ** 2).sum(axis=1), depth / (camera.fx * camera.baseline)
    any_way = error.floor + error.per_metre * depth
    along_travel = error.scale + (error.bias + error.bias_off_axis * off_axis) * share_per_px
    passing = twists.velocity_at(ego_twist, points)
    sweep = np.hypot(*(passing - rays * passing[:, 2:]).T[:2])  # m/s across the line of sight
    along_ray = (error.sweep + error.sweep_off_axis * off_axis) * sweep * depth / camera.baseline
    radial = rays * along_ray[:, None]
    return (
        any_way[:, None, None] ** 2 * np.eye(3)
        + along_travel[:, None, None] ** 2 * np.outer(ego_twist[:3], ego_twist[:3])
        + radial[:, :, None] * radial[:, None]
    )
