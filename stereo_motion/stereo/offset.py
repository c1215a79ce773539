"""The small error in every disparity of a rig that has warmed up or been knocked.

It shows as scale drift, and can be measured only while the camera travels.
"""

import numpy as np

from stereo_motion.arrays import Array

_PRIOR = 0.5  # px
_WANDER = 0.01  # px per root second
_DISCOUNT = 0.2  # the same points repeat the same errors, frame after frame


class DisparityOffset:
    """A scalar Kalman filter. `value` is what the rig adds to the true disparities."""

    def __init__(self) -> None:
        self.value, self._variance = 0.0, _PRIOR**2

    @property
    def correction(self) -> Array:
        """What to add to measured (u, v, disparity)."""
        return np.array([0, 0, -self.value])

    def learn(self, information: float, evidence: float, dt: float) -> None:
        """Take in one frame's measurement of the correction's error, in information form."""
        self._variance = 1 / (1 / (self._variance + _WANDER**2 * dt) + _DISCOUNT * information)
        self.value -= self._variance * _DISCOUNT * evidence
