"""The twist at a frame's own moment, from the steps that led to it."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array

_LONGEST_SMOOTH_S = 0.3  # the mean over a longer step says nothing of the twist at its ends


@dataclass(frozen=True, eq=False)
class Passage:
    """How the static world came from the last frame to this one."""

    step: Array  # a twist times dt
    dt: float
    earlier: tuple[Array, float] | None  # the `mean` of the passage before

    @property
    def mean(self) -> tuple[Array, float]:
        """The twist, and for how long."""
        return self.step / self.dt, self.dt

    def with_step(self, step: Array) -> "Passage":
        """The same passage, better measured."""
        return Passage(step, self.dt, self.earlier)

    @property
    def twists(self) -> Array:
        """The twists (2, 6) at its start and its end, if they change steadily."""
        mean = self.step / self.dt
        change = mean - self.earlier[0] if self.earlier else 0
        return (mean + self._reach[:, None] * change) * (self.dt <= _LONGEST_SMOOTH_S)

    @property
    def leverage(self) -> Array:
        """By how much each of them changes with the step."""
        return (1 + self._reach) / self.dt * (self.dt <= _LONGEST_SMOOTH_S)

    @property
    def _reach(self) -> Array:
        share = self.dt / (self.dt + self.earlier[1]) if self.earlier else 0
        return np.array([-share, share])
