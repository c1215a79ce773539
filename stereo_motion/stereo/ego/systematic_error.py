"""How much the static world may seem to move.

Noise averages out over a body's points; a lens model's error, a disparity bias or wind in a tree
does not. Whatever is to count as moving must stand out from these as well.
"""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.fusion import CLOSE_FIT, GATE
from stereo_motion.stereo.filtering.vectors import MotionVectors, whitener

# Standard deviations.
_SWAY = 0.004  # rad/s
_TURN_ERROR = 0.01  # share of the camera's spin
# A wrong depth turns the camera's speed into a body's.
_SCALE_ERROR = 0.015
_DISPARITY_BIAS, _BIAS_OFF_AXIS = 0.25, 0.9  # px, and px more at 45 degrees from the axis
# A disparity's error changes as the point crosses the lens: px a px, and more at 45 degrees.
_SWEEP_ERROR, _SWEEP_OFF_AXIS = 0.002, 0.005
_SPIN = 0.08  # rad/s


class SystematicError:
    """The apparent motion that errors could give to static things while the camera moves so."""

    def __init__(self, camera: StereoCamera, ego_twist: Array, min_speed: float) -> None:
        self._floor = min_speed / np.sqrt(GATE)
        self._per_metre = _SWAY + _TURN_ERROR * np.linalg.norm(ego_twist[3:])
        self._disparity_at_1m = camera.fx * camera.baseline
        self._ego_twist, self._baseline = ego_twist, camera.baseline
        self._travel = np.outer(ego_twist[:3], ego_twist[:3])

    def _velocity(self, points: Array) -> Array:
        """The covariance (N, 3, 3) of what a static point's velocity may seem to be."""
        depth, rays = points[:, 2], points / points[:, 2:]
        off_axis, share_per_px = (rays[:, :2] ** 2).sum(axis=1), depth / self._disparity_at_1m
        any_way = self._floor + self._per_metre * depth
        along_travel = _SCALE_ERROR + (_DISPARITY_BIAS + _BIAS_OFF_AXIS * off_axis) * share_per_px
        passing = twists.velocity_at(self._ego_twist, points)
        sweep = np.hypot(*(passing - rays * passing[:, 2:]).T[:2])  # m/s across the line of sight
        along_ray = (_SWEEP_ERROR + _SWEEP_OFF_AXIS * off_axis) * sweep * depth / self._baseline
        radial = rays * along_ray[:, None]
        return (
            any_way[:, None, None] ** 2 * np.eye(3)
            + along_travel[:, None, None] ** 2 * self._travel
            + radial[:, :, None] * radial[:, None]
        )

    def allowed_for(self, vectors: MotionVectors, static: Array, cost: Array) -> Array:
        """The vectors' `cost` under the `static` twist, with this error added to their noise."""
        rows = np.flatnonzero(cost > CLOSE_FIT)
        model = vectors.model[rows]
        residual = vectors.observed[rows] - model @ static
        spread = kalman.sandwich(model[:, :, :3].copy(), self._velocity(vectors.points[rows]))
        residual = kalman.times(whitener(spread + np.eye(3)), residual)
        cost = cost.copy()
        cost[rows] = np.einsum("ni,ni->n", residual, residual)
        return cost

    def significance(self, twist: Array, covariance: Array, centres: Array) -> Array:
        """The squared Mahalanobis distance of bodies' twists from standing still."""
        spread = covariance + twists.about_centre(centres, 0.0, _SPIN)
        spread[:, :3, :3] += self._velocity(centres)
        return np.einsum("bi,bi->b", twist, np.linalg.solve(spread, twist[..., None])[..., 0])
