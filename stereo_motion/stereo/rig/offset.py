"""The small error in every disparity of a rig that has warmed up or been knocked.

It shows as scale drift, and can be measured only while the camera travels.
"""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.rig import sentences
from stereo_motion.stereo.rig.journey import Journey

_PRIOR = 0.5  # px
_NAMED = 1.5  # px; sound rigs reach 0.7
_WANDER = 0.02  # px per root second
# Lens errors mislead one frame's measurement by this much however many points it has, and by
# more when a turn sweeps the points across the lens: px, and px for each px of the sweep.
_LENS_ERROR, _PER_SWEEP = 0.15, 0.1
# Less than this, in 1/px^2, comes from the tremor of a camera at rest, and is mostly bias.
_LEAST_INFORMATION = 1.0


class DisparityOffset:
    """A scalar Kalman filter. `value` is what the rig adds to the true disparities."""

    def __init__(self) -> None:
        self.value, self.variance = 0.0, _PRIOR**2
        self._journey = Journey[tuple[float, float]]()

    @property
    def correction(self) -> Array:
        """What to add to measured (u, v, disparity)."""
        return np.array([0, 0, -self.value])

    @property
    def warnings(self) -> dict[str, str]:
        """By code. The tracker takes out so large an offset first, unless it hardly moves."""
        named = abs(self.value) > _NAMED and not self._journey.in_doubt
        return sentences.corrected((0, abs(self.value)) if named else None)

    def learn(self, information: float, evidence: float, sweep: float, dt: float) -> float:
        """Take in a measurement of the correction's error; return by how much it is mended."""
        travelled = information >= _LEAST_INFORMATION
        if earlier := self._journey.step(travelled, (self.value, self.variance)):
            self.value, self.variance = earlier
        if not travelled:
            return 0.0
        discount = 1 / (1 + information * (_LENS_ERROR + _PER_SWEEP * sweep) ** 2)
        variance = min(self.variance + _WANDER**2 * dt, _PRIOR**2)
        self.variance = 1 / (1 / variance + discount * information)
        change = self.variance * discount * evidence
        self.value -= change
        return change
