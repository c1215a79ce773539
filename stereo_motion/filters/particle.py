"""The particle filter that every tracker here stands on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.filters.estimates import parzen_mode, weighted_covariance, weighted_mean
from stereo_motion.filters.resampling import Resampler, effective_sample_size, systematic


class ParticleFilter:
    """One filter with particles (N, D), or F independent ones with particles (F, N, D).

    A step is `predict(motion)`, then `update(log_likelihood)`, then any estimate. The filter
    knows no model: `particles` is a plain array, yours to read, change or replace.

    A filter resamples in `predict` once its effective sample size is below `resample_below * N`.
    With `lag`, each particle remembers the `remember` columns of its ancestors that many steps
    back, and the estimates take a `lag`: that is fixed-lag smoothing.
    """

    def __init__(
        self,
        particles: Array,
        rng: np.random.Generator | int | None = 0,
        *,
        resampler: Resampler = systematic,
        resample_below: float = 0.5,
        lag: int = 0,
        remember: slice = slice(None),
    ) -> None:
        particles = np.asarray(particles)
        if particles.ndim not in (2, 3) or 0 in particles.shape[-2:]:
            raise InputError(f"particles must be (N, D) or (F, N, D), not {particles.shape}")
        if lag < 0:
            raise InputError(f"the lag must be 0 or more, not {lag}")
        self.particles: Array = particles.astype(np.result_type(particles, np.float32))
        self.rng = np.random.default_rng(rng)
        self.log_weights: Array = self._even(self.particles)
        self.log_likelihood: Array = np.zeros(particles.shape[:-2])
        """The log marginal likelihood of all that each filter has observed."""
        self._resampler = resampler
        self._resample_below = resample_below
        self._remember = remember
        self._lag = lag
        self._steps = 0
        self._past = self._without_past(self.particles)

    @property
    def weights(self) -> Array:
        """The normalised weights, (..., N)."""
        return np.exp(self.log_weights)

    @property
    def effective_sample_size(self) -> Array:
        """For each filter, the number of evenly weighted particles that it is worth."""
        return effective_sample_size(self.weights)

    def predict(self, motion: Callable[..., Array], *arguments: Any) -> None:
        """Resample where needed, then move: `motion(particles, rng, *arguments) -> particles`."""
        self.resample(self.effective_sample_size < self._resample_below * self._count)
        if self._lag:
            self._past[..., self._steps % self._lag, :] = self.particles[..., self._remember]
        self._steps += 1
        self.particles = motion(self.particles, self.rng, *arguments)

    def update(self, log_likelihood: Array, respawn: Callable[[], Array] | None = None) -> Array:
        """Weigh each particle by its log likelihood (..., N); NaN counts as impossible.

        Returns each filter's log evidence for this observation. It is -inf where every weight
        vanished. Such a filter ignores the observation, or, given `respawn`, starts again from
        its part of `respawn()`, which is shaped like `particles`.
        """
        scores = np.fmax(self.log_weights + log_likelihood, -np.inf)
        best = scores.max(-1, keepdims=True)
        vanished = ~np.isfinite(best[..., 0])
        if vanished.any():
            if respawn is not None:
                self.particles[vanished] = respawn()[vanished]
                self.log_weights[vanished] = -np.log(self._count)
            scores[vanished] = self.log_weights[vanished]
            best[vanished] = 0
        scores -= best
        total = np.log(np.exp(scores).sum(-1, keepdims=True))
        self.log_weights = scores - total
        evidence = np.where(vanished, -np.inf, (best + total)[..., 0])
        self.log_likelihood = self.log_likelihood + evidence
        return evidence

    def resample(self, which: Array | bool = True) -> Array:
        """Draw evenly weighted particles now, in all filters or those of a mask (F,).

        Returns the index of each new particle's ancestor, (..., N).
        """
        shape = self.log_weights.shape
        rows = np.flatnonzero(np.broadcast_to(which, shape[:-1]))
        log_weights = self.log_weights.reshape(-1, self._count)
        ancestors = np.tile(np.arange(self._count), (len(log_weights), 1))
        if len(rows):
            ancestors[rows] = self._resampler(np.exp(log_weights[rows]), self.rng)
            log_weights[rows] = -np.log(self._count)
            self.log_weights = log_weights.reshape(shape)
            flat = (ancestors + self._count * np.arange(len(ancestors))[:, None]).reshape(shape)
            # Each column stays in one piece in memory, which is how models read them.
            columns = np.moveaxis(self.particles, -1, 0).reshape(self.particles.shape[-1], -1)
            self.particles = np.moveaxis(columns.take(flat, axis=1), 0, -1)
            if self._lag:
                self._past = self._past.reshape(-1, *self._past.shape[-2:]).take(flat, axis=0)
        return ancestors.reshape(shape)

    def lagged(self, lag: int) -> Array:
        """The remembered columns of each particle's ancestor `lag` steps ago."""
        if not 0 <= lag <= self._lag:
            raise InputError(f"this filter remembers {self._lag} steps, so not a lag of {lag}")
        if lag == 0:
            return self.particles[..., self._remember]
        return self._past[..., (self._steps - lag) % self._lag, :]

    def mean(self, lag: int = 0) -> Array:
        """The weighted mean of the remembered columns (all, by default), `lag` steps ago."""
        return weighted_mean(self.lagged(lag), self.weights)

    def covariance(self, lag: int = 0) -> Array:
        """Their weighted covariance."""
        return weighted_covariance(self.lagged(lag), self.weights)

    def mode(self, bandwidth: float | Array, lag: int = 0) -> Array:
        """Their Parzen mode, under a Gaussian kernel of deviation `bandwidth`."""
        return parzen_mode(self.lagged(lag), self.weights, bandwidth)

    def keep(self, rows: Array) -> None:
        """Keep only these filters of a batch, by mask or index."""
        self.particles = self.particles[rows]
        self.log_weights = self.log_weights[rows]
        self.log_likelihood = self.log_likelihood[rows]
        self._past = self._past[rows]

    def extend(self, particles: Array) -> None:
        """Add filters (F, N, D) to the end of a batch."""
        particles = particles.astype(self.particles.dtype, copy=False)
        self.particles = np.concatenate([self.particles, particles])
        self.log_weights = np.concatenate([self.log_weights, self._even(particles)])
        self.log_likelihood = np.concatenate([self.log_likelihood, np.zeros(len(particles))])
        self._past = np.concatenate([self._past, self._without_past(particles)])

    @property
    def _count(self) -> int:
        return self.particles.shape[-2]

    def _even(self, particles: Array) -> Array:
        return np.full(particles.shape[:-1], -np.log(self._count), particles.dtype)

    def _without_past(self, particles: Array) -> Array:
        """A ring of past states, (..., N, lag, columns), as if the particles had stood still."""
        return np.repeat(particles[..., None, self._remember], self._lag, axis=-2)
