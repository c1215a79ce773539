"""The constant-velocity Kalman filter and smoother, held in the columns of particles.

x(t+1) = 2 x(t) - x(t-1) + noise. All axes share one 2 x 2 covariance, so a step is a few
elementwise operations on (tracks, particles) arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.particle import ParticleFilter
from stereo_motion.filters.trajectories.model import Reading, TrackModel
from stereo_motion.settings import setting


class KalmanColumns:
    """Named views of particles (F, N, C), to change in place. Vectors are (D, F, N).

    The covariance is held as the position's variance, the cross term and the determinant. In that
    form no step subtracts, so it stays positive even in single precision.
    """

    SCALARS = 5

    def __init__(self, particles: Array, extras: int = 0) -> None:
        columns = particles.transpose(2, 0, 1)
        first_vector = self.SCALARS + extras
        self.variance, self.cross, self.determinant = columns[:3]
        self.kick = columns[3]
        """The system noise variance of the last step."""
        self.precision = columns[4]
        """The inverse observation noise variance of the last step; 0 in a gap."""
        self.extras = columns[self.SCALARS : first_vector]
        vectors = columns[first_vector:]
        axes = len(vectors) // 3
        self.position, self.velocity = vectors[:axes], vectors[axes : 2 * axes]
        self.pull = vectors[2 * axes :]
        """The last innovation over its variance."""

    @classmethod
    def zeros(cls, tracks: int, count: int, dimensions: int, extras: int, dtype: type) -> Array:
        """Particles with each column in one piece in memory."""
        columns: Array = np.zeros((cls.SCALARS + extras + 3 * dimensions, tracks, count), dtype)
        return np.moveaxis(columns, 0, -1)

    def predicted_variance(self, kick: Array | float, dt: float) -> Array:
        """The position's variance as `predict` would leave it."""
        return self.variance + dt * (2 * self.cross + dt * self._velocity_variance(kick))

    def predict(self, kick: Array | float, dt: float) -> None:
        """Move on by `dt`, after a step of variance `kick` in the velocity."""
        growth = dt * self._velocity_variance(kick)
        self.determinant += kick * self.variance
        self.variance += dt * (2 * self.cross + growth)
        self.cross += growth
        self.position += dt * self.velocity
        self.kick[...] = kick

    def _velocity_variance(self, kick: Array | float) -> Array:
        return (self.determinant + self.cross**2) / self.variance + kick

    def correct(self, innovation: Array, precision: Array) -> None:
        """Take in an observation that lies `innovation` from the predicted position.

        With its variance R = 1 / precision: pull = innovation / (variance + R). Position and
        velocity gain (variance, cross) pull, and the three terms shrink by R / (variance + R).
        """
        kept = 1 / (1 + self.variance * precision)
        self.precision[...] = precision
        np.multiply(innovation, precision * kept, out=self.pull)
        self.position += self.variance * self.pull
        self.velocity += self.cross * self.pull
        self.variance *= kept
        self.cross *= kept
        self.determinant *= kept


def smoothed_positions(
    cloud: ParticleFilter, steps: Sequence[float], weights: Array, extras: int = 0
) -> Array:
    """The mean position (F, D) before the latest `steps`, given everything since.

    Each particle runs the Bryson-Frazier smoother back along its own ancestors. That equals the
    Rauch-Tung-Striebel smoother, and inverts nothing.
    """
    then = KalmanColumns(cloud.lagged(0), extras)
    on_position, on_velocity = np.zeros((2, *then.position.shape), then.position.dtype)
    for lag, dt in enumerate(reversed(steps), start=1):
        explained = then.precision * (then.variance * on_position + then.cross * on_velocity)
        on_position += then.pull - explained
        on_velocity += dt * on_position
        then = KalmanColumns(cloud.lagged(lag), extras)
    positions = then.position
    if steps:
        positions = positions + then.variance * on_position + then.cross * on_velocity
    return np.einsum("dfn,fn->fd", positions, weights) / weights.sum(-1, keepdims=True)


@dataclass(frozen=True)
class Kalman(TrackModel):
    """Gaussian noise of known size: the papers' baseline, with the second paper's values."""

    system_variance: float = setting(0.2, "tau^2, of the acceleration", "px^2", (1e-6, 1e4))
    observation_variance: float = setting(8.5, "sigma^2, of a position", "px^2", (1e-6, 1e4))
    initial_variance: float = setting(
        10.0, "of a new track's position, and of the one before", "px^2", (1e-6, 1e8)
    )

    fitted = ("system_variance", "observation_variance")

    def spawn(self, tracks: int, dimensions: int, rng: np.random.Generator) -> Array:
        particles = KalmanColumns.zeros(tracks, 1, dimensions, 0, float)
        state = KalmanColumns(particles)
        state.variance[...] = state.cross[...] = self.initial_variance
        state.determinant[...] = self.initial_variance**2
        return particles

    def new_cloud(self, dimensions: int, lag: int, rng: np.random.Generator) -> ParticleFilter:
        return ParticleFilter(self.spawn(0, dimensions, rng), rng, lag=lag)

    def step(self, cloud: ParticleFilter, observed: Array, seen: Array, dt: float) -> None:
        cloud.predict(lambda particles, _: particles)
        state = KalmanColumns(cloud.particles)
        state.predict(self.system_variance * dt, dt)
        innovation = observed.T[..., None] - state.position
        spread = state.variance + self.observation_variance
        cost = (innovation**2 / spread + np.log(2 * np.pi * spread)).sum(0)
        cloud.update(-0.5 * cost * seen[:, None])
        state.correct(innovation, seen[:, None] / self.observation_variance)

    def read(self, cloud: ParticleFilter, steps: Sequence[float]) -> Reading:
        ones = np.ones(len(cloud.particles))
        return Reading(
            smoothed_positions(cloud, steps, cloud.weights),
            0 * ones,
            self.system_variance**0.5 * ones,
            self.observation_variance**0.5 * ones,
        )
