"""Motion models: how particles move between two observations."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stereo_motion.arrays import Array


@dataclass(frozen=True)
class MotionModel:
    """A state of D positions, then D velocities, then D accelerations, as far as `order` goes.

    Each step the highest derivative takes a Gaussian step of deviation `noise * sqrt(dt)`, and
    the lower ones follow it. `noise` is one number, or one for each of the D axes.
    """

    noise: float | Array
    order: ClassVar[int]

    def __call__(self, particles: Array, rng: np.random.Generator, dt: float = 1.0) -> Array:
        """The particles (..., order * D) a time `dt` later."""
        blocks = particles.reshape(*particles.shape[:-1], self.order, -1)
        kick = rng.standard_normal(blocks[..., :1, :].shape) * self.noise
        transition, gain = self._one_axis(dt)
        return (transition @ blocks + gain * kick).reshape(particles.shape)

    def matrices(self, dimensions: int, dt: float = 1.0) -> tuple[Array, Array]:
        """The transition matrix and noise covariance of the same model, for a Kalman filter."""
        transition, gain = self._one_axis(dt)
        variance = np.diag(np.broadcast_to(np.square(self.noise), dimensions))
        return np.kron(transition, np.eye(dimensions)), np.kron(gain @ gain.T, variance)

    def _one_axis(self, dt: float) -> tuple[Array, Array]:
        transition = np.zeros((self.order, self.order))
        for power in range(self.order):
            transition += np.eye(self.order, k=power) * dt**power / math.factorial(power)
        return transition, transition[:, -1:] * math.sqrt(dt)


class RandomWalk(MotionModel):
    """State: positions. For slow or erratic motion."""

    order = 1


class ConstantVelocity(MotionModel):
    """State: positions, velocities. At dt = 1, x(t+1) = 2 x(t) - x(t-1) + noise."""

    order = 2


class ConstantAcceleration(MotionModel):
    """State: positions, velocities, accelerations."""

    order = 3
