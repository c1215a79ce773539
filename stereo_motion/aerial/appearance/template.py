"""Size, aspect and angle, by aligning the vehicle with its running mean."""

import numpy as np

from stereo_motion.aerial.appearance.features import BODY
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.arrays import Array

SIDE = 18
"""Cells a side: the vehicle and a rim around it."""
_Y, _X = (np.mgrid[:SIDE, :SIDE] - (SIDE - 1) / 2).astype(np.float32)
_TAPER = np.exp(-((_X**4 + _Y**4) / (0.6 * BODY) ** 4))
_STIFFNESS = np.diag(1 / np.array([1, 1, 0.05, 0.03, 0.05]) ** 2)  # shift, scale, aspect, turn
_INDEPENDENT = 0.15  # the share of the cells that count as separate measurements


class Template:
    """The mean of the features about the vehicle, and how much each cell strays from it."""

    def __init__(self, features: Array) -> None:
        self._mean = features.copy()
        self._scatter = np.full((SIDE, SIDE), 0.03, np.float32)

    def learn(self, features: Array, rate: float) -> None:
        """Blend in an aligned view."""
        change = features - self._mean
        self._mean += rate * change
        self._scatter += rate * ((change**2).mean(0) - self._scatter)

    def align(self, features: Array, pose: Pose, gain: float) -> Pose:
        """One Gauss-Newton step from the pose at which the features were taken.

        The step is (J W J^T + S)^-1 J W (mean - features). J holds the features' derivatives by
        shift, log scale, log aspect and turn, W the cells' weights, and S the prior's precision.
        """
        down, right = np.gradient((self._mean + features) / 2, axis=(1, 2))
        shape = pose.along / pose.across
        slopes = np.stack(
            [
                right,
                down,
                right * _X + down * _Y,
                right * _X - down * _Y,
                down * _X * shape - right * _Y / shape,
            ]
        ).reshape(5, -1)
        error = self._mean - features
        # Cells that keep changing are ground; cells that differ now are hidden.
        weight = _TAPER / (self._scatter + (error**2).mean(0) + 0.01) * _INDEPENDENT
        weight *= min(1.0, pose.along * pose.across / (2 * BODY) ** 2)  # fewer pixels than that
        weighted = slopes * np.broadcast_to(weight, error.shape).ravel()
        # The shift is solved for but not taken: the correlation filter's is less drawn to ground.
        scale, aspect, turn = np.linalg.solve(
            weighted @ slopes.T + _STIFFNESS, weighted @ error.ravel()
        )[2:]
        return pose.changed(gain * turn, *np.exp(gain * np.array([scale + aspect, scale - aspect])))
