"""Resamplers: normalised weights (..., N) and a generator in, ancestor indices (..., N) out."""

from collections.abc import Callable

import numpy as np

from stereo_motion.arrays import Array

Resampler = Callable[[Array, np.random.Generator], Array]


def effective_sample_size(weights: Array) -> Array:
    """1 / sum(w^2): N for even weights, 1 when one particle has them all."""
    return 1 / np.einsum("...n,...n->...", weights, weights)


def multinomial(weights: Array, rng: np.random.Generator) -> Array:
    """N independent draws, as in the papers."""
    count = weights.shape[-1]
    return _ancestors(_draw_copies(weights, np.full(weights.shape[:-1], count), rng), count)


def systematic(weights: Array, rng: np.random.Generator) -> Array:
    """N evenly spaced draws with one random offset: the fastest, and the least noisy."""
    return evenly_spaced(weights, weights.shape[-1], rng.random((*weights.shape[:-1], 1)))


def residual(weights: Array, rng: np.random.Generator) -> Array:
    """floor(N w) copies of each particle, and independent draws for the places left."""
    count = weights.shape[-1]
    expected = weights * (count / weights.sum(-1, keepdims=True, dtype=float))
    copies = (expected + 1e-9).astype(np.intp)
    remainder = np.maximum(expected - copies, np.finfo(float).tiny)
    return _ancestors(copies + _draw_copies(remainder, count - copies.sum(-1), rng), count)


def evenly_spaced(weights: Array, count: int, offset: float | Array = 0.5) -> Array:
    """The particles (..., count) at even steps of the cumulative weight."""
    drawn_so_far = np.minimum((_cumulative(weights) * count + offset).astype(np.intp), count)
    return _ancestors(np.diff(drawn_so_far, prepend=0), count)


def _cumulative(weights: Array) -> Array:
    """Running sums that end at exactly one, so rounding never draws a weightless particle."""
    sums = np.cumsum(weights, axis=-1, dtype=float)
    return sums / sums[..., -1:]


def _draw_copies(weights: Array, draws: Array, rng: np.random.Generator) -> Array:
    """How often each particle comes up in its filter's number of independent draws."""
    # Filter f takes up [f, f + 1) of one axis, so one search serves them all.
    sums = _cumulative(weights).reshape(-1, weights.shape[-1])
    filters = np.arange(len(sums))
    owner = np.repeat(filters, np.ravel(draws))
    points = np.minimum(owner + rng.random(len(owner)), np.nextafter(owner + 1.0, 0))
    drawn = np.searchsorted((sums + filters[:, None]).ravel(), points, side="right")
    return np.bincount(drawn, minlength=weights.size).reshape(weights.shape)


def _ancestors(copies: Array, count: int) -> Array:
    indices = np.broadcast_to(np.arange(copies.shape[-1]), copies.shape)
    return np.repeat(indices.ravel(), copies.ravel()).reshape(*copies.shape[:-1], count)
