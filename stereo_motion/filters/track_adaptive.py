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
from stereo_motion.filters.track_kalman import KalmanColumns, smoothed_positions
from stereo_motion.filters.track_model import Reading, TrackModel
from stereo_motion.settings import setting

# Found by a search over ten kinds of simulated track; the error is flat around them.
_FIRST_VELOCITY_VARIANCE = 3.0
_FIRST_LOG_RATIOS = (-8.0, 3.2)
_LOG_RATIO_BOUNDS = (-8.0, 9.0)
_LOG_RATIO_STEP_BOUND = 5.0
_CALMING = 0.13  # of the log ratio, each frame
_EVIDENCE_KEPT = 0.967  # each frame
_FORGETFUL_SHARE = 0.02
_SURPRISE_BOUND = 8.0  # so that a false match says little about sigma
_LEAST_NOISE_VARIANCE = 1e-5  # of the first
_TURN_ODDS = 0.017
_ODDS_AFTER_TURN = 0.5  # turns come in bursts
_BURST_KEPT = 0.6
_TURN_LIFT = 0.12  # how far a turn draws the log ratio to its own size
_LARGEST_KICK = 1e8
_EXTRAS = 4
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


# A false match has the heavier tail: the further off a position, the less it looks like a turn.
_FALSE_MATCH = _Event(variance=40.0, freedom=1.0, share=0.06)
_TURN = _Event(variance=10.0, freedom=4.0, share=0.4)


def _log_student(squared: Array, spread: Array, freedom: Array | float, dimensions: int) -> Array:
    """Up to (2 pi)^(-D/2), which is the exact constant for two axes and near it for others."""
    tail = np.log1p(squared / (spread * freedom))
    return -0.5 * ((freedom + dimensions) * tail + dimensions * np.log(spread))


class _State(KalmanColumns):
    def __init__(self, particles: Array) -> None:
        super().__init__(particles, _EXTRAS)
        self.log_ratio, self.noise_variance, self.evidence, self.burst = self.extras


@dataclass(frozen=True)
class Adaptive(TrackModel):
    """Finds each track's noise, false matches and turns by itself. Fast, and needs no tuning.

    All tracks share their random numbers, so none affects another's estimate.
    """

    particles: int = setting(24, "for each track", within=(4, 10_000))
    drift: float = setting(0.015, "nu^2, of a step in log(tau^2 / sigma^2)", within=(1e-5, 20.0))
    outlier_odds: float = setting(0.15, "of a false match, beforehand", within=(1e-4, 1.0))
    first_noise: float = setting(
        0.6, "a rough guess at sigma; change it only for other units", "px", (1e-6, 1e6)
    )

    fitted = ("drift", "outlier_odds")

    def spawn(self, tracks: int, dimensions: int, rng: np.random.Generator) -> Array:
        particles = _State.zeros(tracks, self.particles, dimensions, _EXTRAS, np.float32)
        state = _State(particles)
        state.variance[...] = state.precision[...] = state.evidence[...] = 1
        state.determinant[...] = _FIRST_VELOCITY_VARIANCE
        state.log_ratio[...] = np.linspace(*_FIRST_LOG_RATIOS, self.particles)
        state.kick[...] = np.exp(state.log_ratio)
        state.noise_variance[...] = self.first_noise**2
        state.burst[...] = _ODDS_AFTER_TURN / 5
        return particles

    def new_cloud(self, dimensions: int, lag: int, rng: np.random.Generator) -> ParticleFilter:
        return ParticleFilter(
            self.spawn(0, dimensions, rng),
            rng,
            resampler=lambda weights, _: evenly_spaced(weights, self.particles),
            resample_below=0.9,
            lag=lag,
        )

    def step(self, cloud: ParticleFilter, observed: Array, seen: Array, dt: float) -> None:
        cloud.predict(self._drift)
        state, dimensions, seen = _State(cloud.particles), observed.shape[1], seen[:, None]
        state.predict(np.exp(state.log_ratio) * dt, dt)
        innovation = (observed.T[..., None].astype(np.float32) - state.position) * seen
        squared = np.square(innovation).sum(0) / state.noise_variance
        spread = state.variance + 1

        # Weigh a particle by all three explanations, then let it draw one.
        turn_odds = _TURN_ODDS + state.burst
        densities = np.stack(
            [
                _log_student(squared, spread, state.evidence, dimensions),
                _TURN.log_density(squared, spread, dimensions),
                _FALSE_MATCH.log_density(squared, spread, dimensions),
            ]
        )
        densities *= seen
        best = densities.max(0)
        ordinary, turn, false_match = np.exp(densities - best)
        turn *= turn_odds
        false_match *= self.outlier_odds
        total = ordinary + turn + false_match
        units = 0.5 * dimensions * np.log(2 * np.pi * state.noise_variance)
        cloud.update(seen * (best + np.log(total / (1 + turn_odds + self.outlier_odds)) - units))
        draw = total * self._uniforms(cloud.rng)[0]
        turned, matched_falsely = draw < turn, draw > total - false_match

        state.add_kick(turned * np.minimum(_TURN.size(squared) / dt**2, _LARGEST_KICK), dt)
        state.correct(innovation, seen / (1 + matched_falsely * _FALSE_MATCH.size(squared)))
        state.log_ratio += turned * (np.log(state.kick / dt) - state.log_ratio) * _TURN_LIFT
        state.burst *= _BURST_KEPT
        state.burst += turned * np.float32(_ODDS_AFTER_TURN)
        self._learn_noise(state, squared / (spread * dimensions), seen & ~turned)

    def read(self, cloud: ParticleFilter, steps: Sequence[float]) -> Reading:
        state, weights = _State(cloud.lagged(len(steps))), cloud.weights
        matched_falsely = (state.precision > 0) & (state.precision < 1)
        outlier = np.einsum("fn,fn->f", weights, matched_falsely)
        ratio, noise = (
            np.exp(0.5 * np.einsum("fn,fn->f", weights, np.log(variance)))
            for variance in (state.kick, state.noise_variance)
        )
        # The few particles that follow a likely false match would drag the mean along with it.
        weights = weights * (matched_falsely | (outlier[:, None] < 0.5))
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

    def _learn_noise(self, state: _State, surprise: Array, informative: Array) -> None:
        """The conjugate update of sigma^2. `surprise` is 1 on average when sigma is right."""
        gained = informative * np.float32(len(state.position))
        state.evidence[...] = np.maximum(state.evidence * _EVIDENCE_KEPT, 1) + gained
        excess = np.minimum(surprise, _SURPRISE_BOUND) - 1
        state.noise_variance *= 1 + excess * gained / state.evidence
        least = _LEAST_NOISE_VARIANCE * self.first_noise**2
        np.maximum(state.noise_variance, least, out=state.noise_variance)
