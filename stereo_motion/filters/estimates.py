"""One value from a cloud: particles (..., N, D) under normalised weights (..., N)."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.resampling import evenly_spaced

_MODE_SEEDS = 16
_MODE_SAMPLE = 256
_MODE_STEPS = 30
_MODE_TOLERANCE = 0.01  # of the bandwidth


def weighted_mean(particles: Array, weights: Array) -> Array:
    """The estimate of least mean squared error, (..., D)."""
    return np.einsum("...nd,...n->...d", particles, weights)


def weighted_covariance(particles: Array, weights: Array) -> Array:
    """The spread about the mean, (..., D, D)."""
    centred = particles - weighted_mean(particles, weights)[..., None, :]
    return (centred * weights[..., None]).swapaxes(-1, -2) @ centred


def parzen_mode(particles: Array, weights: Array, bandwidth: float | Array) -> Array:
    """The peak of the cloud blurred by a Gaussian of deviation `bandwidth`, (..., D).

    Where the cloud has several peaks or a long tail, the mean lies between them; this does not.
    Mean shift climbs from the densest of a few particles spread evenly by weight.
    """
    scaled = particles / bandwidth
    sample = np.take_along_axis(scaled, evenly_spaced(weights, _MODE_SAMPLE)[..., None], axis=-2)
    seeds = sample[..., :: _MODE_SAMPLE // _MODE_SEEDS, :]
    density = _kernel(seeds[..., None, :] - sample[..., None, :, :]).sum(-1)
    peak = np.take_along_axis(seeds, density.argmax(-1)[..., None, None], axis=-2)[..., 0, :]
    for _ in range(_MODE_STEPS):
        offsets = scaled - peak[..., None, :]
        pull = weights * _kernel(offsets)
        shift = weighted_mean(offsets, pull) / pull.sum(-1, keepdims=True)
        peak = peak + shift
        if np.all(np.abs(shift) < _MODE_TOLERANCE):
            break
    return peak * bandwidth


def _kernel(offsets: Array) -> Array:
    return np.exp(-0.5 * np.einsum("...d,...d->...", offsets, offsets))
