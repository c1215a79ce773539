"""The papers' three particle filters, in which every particle is one sampled trajectory."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.estimates import parzen_mode, weighted_mean
from stereo_motion.filters.particle import ParticleFilter
from stereo_motion.filters.trajectories.model import Reading, TrackModel
from stereo_motion.settings import setting

_LOG_VARIANCE_BOUND = 12.0  # Cauchy steps would otherwise overflow a variance within minutes
_OUTLIER_SCALES = 6.0  # sigmas from a particle, beyond which it calls a position a false match
_LOST_SCALES, _LOST_AFTER = 15.0, 5  # a cloud so many sigmas off, so many times running, is lost
_LEAST_SCALE = 0.3  # px: the least sigma in that test
_COUNTS = (1, 1_000_000)
_VARIANCES = (1e-5, 1e5)


class _Columns:
    """Named views of particles (F, N, C). Smoothing remembers the columns up to `velocity`."""

    SCALARS = 3

    def __init__(self, particles: Array, dimensions: int) -> None:
        self.log_variances = particles[..., :2]
        """log tau^2 and log sigma^2."""
        self.outlier = particles[..., 2]
        vectors = particles[..., self.SCALARS :]
        self.position = vectors[..., :dimensions]
        self.velocity = vectors[..., dimensions : 2 * dimensions]
        self.last_seen = vectors[..., 2 * dimensions : 3 * dimensions]
        self.misses = particles[..., -1]


@dataclass(frozen=True)
class _Sampled(TrackModel):
    """x(t+1) = 2 x(t) - x(t-1) + system noise, seen through Cauchy noise on each axis."""

    particles: int = setting(2000, "for each track", within=_COUNTS)
    initial_variance: float = setting(
        1.0, "of a new track's position, and of the one before", "px^2", _VARIANCES
    )
    bandwidth: float = setting(
        5**0.5, "of the Parzen mode's kernel; 0 gives the mean instead", "px", (0.0, 1e4)
    )

    @abstractmethod
    def _first_log_variances(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """log tau^2 and log sigma^2 of new particles, to broadcast to `shape`."""

    def _drift(self, log_variances: Array, rng: np.random.Generator, dt: float) -> None:
        """Change the log variances in place."""

    def _system_noise(self, shape: tuple[int, ...], rng: np.random.Generator, dt: float) -> Array:
        return rng.standard_normal(shape) * dt**0.5

    def spawn(self, tracks: int, dimensions: int, rng: np.random.Generator) -> Array:
        columns = np.zeros((_Columns.SCALARS + 3 * dimensions + 1, tracks, self.particles))
        particles = np.moveaxis(columns, 0, -1)
        state = _Columns(particles, dimensions)
        state.log_variances[...] = self._first_log_variances(state.log_variances.shape, rng)
        now, before = rng.normal(0, self.initial_variance**0.5, (2, *state.position.shape))
        state.position[...], state.velocity[...] = now, now - before
        return particles

    def new_cloud(self, dimensions: int, lag: int, rng: np.random.Generator) -> ParticleFilter:
        remember = slice(_Columns.SCALARS + dimensions)
        return ParticleFilter(self.spawn(0, dimensions, rng), rng, lag=lag, remember=remember)

    def step(self, cloud: ParticleFilter, observed: Array, seen: Array, dt: float) -> None:
        dimensions = observed.shape[1]
        cloud.predict(self._move, dimensions, dt)
        state = _Columns(cloud.particles, dimensions)
        log_variance = state.log_variances[..., 1]
        squares = (observed[:, None] - state.position) ** 2 * np.exp(-log_variance)[..., None]
        cost = np.log1p(squares).sum(-1) + dimensions * (np.log(np.pi) + log_variance / 2)
        cloud.update(-cost * seen[:, None])
        state.outlier[...] = seen[:, None] & (squares.max(-1) > _OUTLIER_SCALES**2)
        self._recover(cloud, observed, seen, dt)

    def read(self, cloud: ParticleFilter, steps: Sequence[float]) -> Reading:
        remembered, weights = cloud.lagged(len(steps)), cloud.weights
        state = _Columns(remembered, remembered.shape[-1] - _Columns.SCALARS)
        if self.bandwidth:
            positions = parzen_mode(state.position, weights, self.bandwidth)
        else:
            positions = weighted_mean(state.position, weights)
        scales = np.exp(weighted_mean(state.log_variances, weights) / 2)
        return Reading(positions, (weights * state.outlier).sum(-1), *scales.T)

    def _move(
        self, particles: Array, rng: np.random.Generator, dimensions: int, dt: float
    ) -> Array:
        state = _Columns(particles, dimensions)
        self._drift(state.log_variances, rng, dt)
        scale = np.exp(state.log_variances[..., :1] / 2)
        state.velocity += scale * self._system_noise(state.velocity.shape, rng, dt)
        state.position += dt * state.velocity
        return particles

    def _recover(self, cloud: ParticleFilter, observed: Array, seen: Array, dt: float) -> None:
        """Start a track again from its last two positions once its particles have lost it.

        Cauchy weights never vanish, so a cloud that fell behind would call every later position
        an outlier. The papers have no such step.
        """
        state = _Columns(cloud.particles, observed.shape[1])
        error = np.linalg.norm(weighted_mean(state.position, cloud.weights) - observed, axis=1)
        sigma = np.exp(state.log_variances[..., 1].min(-1) / 2).clip(_LEAST_SCALE)
        missed = error > _LOST_SCALES * sigma
        state.misses[seen] = ((state.misses[:, :1] + 1) * missed[:, None])[seen]
        lost = state.misses[:, 0] >= _LOST_AFTER
        if lost.any():
            particles = self.spawn(int(lost.sum()), observed.shape[1], cloud.rng)
            fresh = _Columns(particles, observed.shape[1])
            fresh.position += observed[lost, None]
            fresh.velocity += (observed[lost, None] - state.last_seen[lost]) / dt
            cloud.particles[lost] = particles
            cloud.log_weights[lost] = -np.log(self.particles)
        state.last_seen[seen] = observed[seen, None]


@dataclass(frozen=True)
class Cauchy(_Sampled):
    """Cauchy observation noise of known scale (Ichimura and Ikoma, 3.1.1), with their values."""

    system_variance: float = setting(1.0, "tau^2, of the acceleration", "px^2", _VARIANCES)
    observation_variance: float = setting(1.0, "sigma^2, of a position", "px^2", _VARIANCES)

    fitted = ("system_variance", "observation_variance")

    def _first_log_variances(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return np.log([self.system_variance, self.observation_variance])


@dataclass(frozen=True)
class ConstantScales(Cauchy):
    """As `Cauchy`, but the two variances are first guesses, refined in the state (3.1.2)."""

    observation_variance: float = setting(3.0, "sigma^2, of a position", "px^2", _VARIANCES)

    def _first_log_variances(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return super()._first_log_variances(shape, rng) + rng.standard_normal(shape)


@dataclass(frozen=True)
class SelfOrganizing(_Sampled):
    """Scales that drift, and Cauchy noise throughout (Ichimura, 2.3), with the paper's values."""

    particles: int = setting(10_000, "for each track", within=_COUNTS)
    initial_variance: float = setting(
        10.0, "of a new track's position, and of the one before", "px^2", _VARIANCES
    )
    system_drift: float = setting(0.006, "nu^2, of a step in log tau^2", within=(1e-6, 20.0))
    observation_drift: float = setting(0.034, "xi^2, of a step in log sigma^2", within=(1e-6, 20.0))

    fitted = ("system_drift", "observation_drift")

    def _first_log_variances(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.uniform(-8, 8, shape)

    def _drift(self, log_variances: Array, rng: np.random.Generator, dt: float) -> None:
        scales = np.sqrt([self.system_drift, self.observation_drift])
        log_variances += scales * self._system_noise(log_variances.shape, rng, dt)
        np.clip(log_variances, -_LOG_VARIANCE_BOUND, _LOG_VARIANCE_BOUND, out=log_variances)

    def _system_noise(self, shape: tuple[int, ...], rng: np.random.Generator, dt: float) -> Array:
        return np.tan(np.pi * (rng.random(shape) - 0.5)) * dt
