"""The default trajectory filter: the self-organizing model, Rao-Blackwellised.

Heavy-tailed noise is Gaussian noise of a random size. Given the sizes a Kalman filter is exact, so
a particle carries one and samples only these:

- the ratio tau^2 / sigma^2, whose logarithm takes bounded Cauchy steps;
- whether this frame is ordinary, a false match or a turn, drawn after seeing the position.

sigma^2 is not sampled: variances are in units of it, and each particle holds its conjugate
estimate. Old evidence on it fades, and now and then a particle drops it all. Nothing is ever
settled for good, so the filter adapts as fast after 10,000 steps as after 100.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.particle import ParticleFilter
from stereo_motion.filters.resampling import evenly_spaced
from stereo_motion.filters.trajectories.constant_velocity import KalmanColumns, smoothed_positions
from stereo_motion.filters.trajectories.model import LIKELY_FALSE, Reading, TrackModel
from stereo_motion.settings import setting

# Found by a search over fourteen kinds of simulated track. Variances are in units of sigma^2.
_FIRST_VELOCITY_VARIANCE = 5.0
_FALSE_START_VARIANCE = 300.0  # for the eighth of the particles that start on a false match
_FIRST_LOG_RATIOS = (-9.5, 3.2)
_SECOND_FRAME_SHARE = 0.07  # of the outlier odds: a far second position is more likely speed
_LOG_RATIO_BOUNDS = (-8.0, 9.0)
_LOG_RATIO_STEP_BOUND = 5.0
_CALMING = 0.17  # of the log ratio, each frame
_EVIDENCE_KEPT = 0.968  # each frame
_FORGETFUL_SHARE = 0.027
_INNOVATION_BOUND = (
    10.0  # on the normalised innovation, so that a false match says little about sigma
)
_LEAST_NOISE_VARIANCE = 1e-5  # of the first
_TURN_ODDS = 0.007
# A turn may be as far off as any false match. These odds keep a few particles on that chance.
_SHARP_TURN_ODDS = 0.025
_FIRST_BURST, _BURST_AFTER_TURN, _BURST_KEPT = 0.03, 0.7, 0.5  # extra odds: turns come in bursts
_SHARP_SHARE_OF_BURST = 0.25
_TURN_LIFT = 0.28  # how far a turn draws the log ratio to its own size
_LARGEST_KICK = 1e8
_EXTRAS = 8
# Irrational strides spread the copies of one particle evenly over each random choice.
_STRIDES = np.array([[(5**0.5 - 1) / 2], [2**0.5 - 1], [3**0.5 - 1]])


@dataclass(frozen=True)
class _Event:
    """A rare addition to the innovation: Student-t, in units of sigma."""

    variance: float
    freedom: float
    share: float

    def log_density(self, squared: Array, spread: Array, dimensions: int) -> Array:
        return _log_student(squared, spread + self.variance, self.freedom, dimensions)

    def size(self, squared: Array) -> Array:
        """The variance to give the Kalman filter once the event is drawn."""
        return self.share * (self.variance + squared)


_FALSE_MATCH = _Event(variance=40.0, freedom=1.0, share=0.05)
_TURN = _Event(variance=10.0, freedom=4.0, share=1.0)


def _log_student(squared: Array, spread: Array, freedom: Array | float, dimensions: int) -> Array:
    """Up to (2 pi)^(-D/2), which is the exact constant for two axes and near it for others."""
    tail = np.log1p(squared / (spread * freedom))
    return -0.5 * ((freedom + dimensions) * tail + dimensions * np.log(spread))


class _State(KalmanColumns):
    def __init__(self, particles: Array) -> None:
        super().__init__(particles, _EXTRAS)
        self.log_ratio, self.noise_variance, self.evidence = self.extras[:3]
        self.burst, self.outlier_odds = self.extras[3:5]
        # These three only carry the weighing's results through the resampling.
        self.turn_chance, self.outlier_chance, self.normalised_innovation = self.extras[5:]

    def innovation(self, target: Array, seen: Array, dt: float) -> tuple[Array, Array]:
        """Where `target` lies from the coming position, and that distance squared over sigma^2."""
        innovation = (target - self.position - dt * self.velocity) * seen
        return innovation, np.square(innovation).sum(0) / self.noise_variance


def _weigh(state: _State, target: Array, seen: Array, dt: float) -> Array:
    """Each particle's log likelihood over all explanations. Notes the chance of each in `state`."""
    dimensions = len(target)
    _, squared = state.innovation(target, seen, dt)
    spread = state.predicted_variance(np.exp(state.log_ratio) * dt, dt) + 1
    state.normalised_innovation[...] = squared / (spread * dimensions)
    log_densities = seen * np.stack(
        [
            _log_student(squared, spread, state.evidence, dimensions),
            _TURN.log_density(squared, spread, dimensions),
            _FALSE_MATCH.log_density(squared, spread, dimensions),
        ]
    )
    best = log_densities.max(0)
    ordinary, near, far = np.exp(log_densities - best)
    turn_odds = _TURN_ODDS + state.burst
    sharp_odds = _SHARP_TURN_ODDS + _SHARP_SHARE_OF_BURST * state.burst
    turn, false_match = turn_odds * near + sharp_odds * far, state.outlier_odds * far
    total = ordinary + turn + false_match
    state.turn_chance[...], state.outlier_chance[...] = turn / total, false_match / total
    density = total / (1 + turn_odds + sharp_odds + state.outlier_odds)
    units = 0.5 * dimensions * np.log(2 * np.pi * state.noise_variance)
    return seen * (best + np.log(density) - units)


@dataclass(frozen=True)
class Adaptive(TrackModel):
    """Finds each track's noise, false matches and turns by itself. Fast, and needs no tuning.

    All tracks share their random numbers, so none affects another's estimate.
    """

    particles: int = setting(24, "for each track", within=(4, 10_000))
    drift: float = setting(0.01, "nu^2, of a step in log(tau^2 / sigma^2)", within=(1e-5, 20.0))
    outlier_odds: float = setting(0.3, "of a false match, beforehand", within=(1e-4, 1.0))
    first_noise: float = setting(
        0.6, "a rough guess at sigma; change it only for other units", "px", (1e-6, 1e6)
    )

    fitted = ("drift", "outlier_odds")

    def spawn(self, tracks: int, dimensions: int, rng: np.random.Generator) -> Array:
        particles = _State.zeros(tracks, self.particles, dimensions, _EXTRAS, np.float32)
        state = _State(particles)
        state.variance[...] = state.evidence[...] = 1
        state.variance[:, 3::8] = _FALSE_START_VARIANCE
        state.precision[...] = 1 / state.variance
        state.determinant[...] = _FIRST_VELOCITY_VARIANCE * state.variance
        state.log_ratio[...] = np.linspace(*_FIRST_LOG_RATIOS, self.particles)
        state.kick[...] = np.exp(state.log_ratio)
        state.noise_variance[...] = self.first_noise**2
        state.burst[...] = _FIRST_BURST
        state.outlier_odds[...] = _SECOND_FRAME_SHARE * self.outlier_odds
        return particles

    def new_cloud(self, dimensions: int, lag: int, rng: np.random.Generator) -> ParticleFilter:
        return ParticleFilter(
            self.spawn(0, dimensions, rng),
            rng,
            resampler=lambda weights, _: evenly_spaced(weights, self.particles),
            resample_below=0,
            lag=lag,
        )

    def step(self, cloud: ParticleFilter, observed: Array, seen: Array, dt: float) -> None:
        target, seen = observed.T[..., None].astype(np.float32), seen[:, None]
        cloud.predict(self._drift)
        cloud.update(_weigh(_State(cloud.particles), target, seen, dt))
        # Resampling comes before the draw, so the copies of a good particle try each explanation.
        cloud.resample()
        state, draw = _State(cloud.particles), self._uniforms(cloud.rng)[0]
        turned, matched_falsely = draw < state.turn_chance, draw > 1 - state.outlier_chance

        innovation, squared = state.innovation(target, seen, dt)
        turn = np.minimum(_TURN.size(squared) / dt**2, _LARGEST_KICK)
        state.predict(np.exp(state.log_ratio) * dt + turned * turn, dt)
        state.correct(innovation, seen / (1 + matched_falsely * _FALSE_MATCH.size(squared)))

        state.log_ratio += turned * (np.log(state.kick / dt) - state.log_ratio) * _TURN_LIFT
        state.burst *= _BURST_KEPT
        state.burst += turned * np.float32(_BURST_AFTER_TURN)
        state.outlier_odds[seen[:, 0]] = self.outlier_odds
        self._learn_noise(state, seen & ~turned)

    def read(self, cloud: ParticleFilter, steps: Sequence[float]) -> Reading:
        state, weights = _State(cloud.lagged(len(steps))), cloud.weights
        matched_falsely = (state.precision > 0) & (state.precision < 1)
        outlier = np.einsum("fn,fn->f", weights, matched_falsely)
        ratio, noise = (
            np.exp(0.5 * np.einsum("fn,fn->f", weights, np.log(variance)))
            for variance in (state.kick, state.noise_variance)
        )
        # Halfway between a false match and a true one is wrong either way, so the majority
        # decides. Only a newest position that seems false is averaged: there, hedging pays.
        false = outlier[:, None] > LIKELY_FALSE
        weights = weights * (matched_falsely == false if steps else matched_falsely | ~false)
        positions = smoothed_positions(cloud, steps, weights, _EXTRAS)
        return Reading(positions, outlier.clip(0, 1), ratio * noise, noise)

    def _uniforms(self, rng: np.random.Generator) -> Array:
        """Three unrelated rows of evenly spread numbers in [0, 1), a column for each particle."""
        return ((rng.random((3, 1)) + _STRIDES * np.arange(self.particles)) % 1).astype(np.float32)

    def _drift(self, particles: Array, rng: np.random.Generator) -> Array:
        state = _State(particles)
        _, for_ratio, for_noise = self._uniforms(rng)
        step = self.drift**0.5 * np.tan(np.pi * (for_ratio - 0.5))
        state.log_ratio += step.clip(-_LOG_RATIO_STEP_BOUND, _LOG_RATIO_STEP_BOUND) - _CALMING
        np.clip(state.log_ratio, *_LOG_RATIO_BOUNDS, out=state.log_ratio)
        state.evidence[:, for_noise < _FORGETFUL_SHARE] = 1
        return particles

    def _learn_noise(self, state: _State, informative: Array) -> None:
        """The conjugate update of sigma^2, whose evidence n first fades and then gains D axes.

        sigma^2 *= 1 + (e - 1) D / n. The normalised innovation e is |innovation|^2 / D over its
        predicted variance, so it is 1 on average when sigma^2 is right.
        """
        gained = informative * np.float32(len(state.position))
        state.evidence[...] = np.maximum(state.evidence * _EVIDENCE_KEPT, 1) + gained
        excess = np.minimum(state.normalised_innovation, _INNOVATION_BOUND) - 1
        state.noise_variance *= 1 + excess * gained / state.evidence
        least = _LEAST_NOISE_VARIANCE * self.first_noise**2
        np.maximum(state.noise_variance, least, out=state.noise_variance)
