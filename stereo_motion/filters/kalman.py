"""Many small Kalman filters in one batch: means are (..., n), covariances (..., n, n)."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.kernels import twin_of

# LAPACK pays a call for each matrix; past this many, sweeping them all at once is quicker.
_SWEEP_FROM = 120


def transposed(matrices: Array) -> Array:
    """A contiguous transpose: NumPy multiplies those several times faster than views."""
    return np.ascontiguousarray(matrices.swapaxes(-1, -2))


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix applied to its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def sandwich(outer: Array, inner: Array) -> Array:
    """A P A^T: the covariance P carried through the linear map A."""
    return outer @ inner @ (outer.T if outer.ndim == 2 else transposed(outer))


def sweep(matrices: Array) -> Array:
    """Invert positive definite matrices laid out as (n, n, batch), in place (Gauss-Jordan)."""
    for k in range(len(matrices)):
        reciprocal = 1 / matrices[k, k]
        column = matrices[:, k].copy()
        column[k] = 0
        matrices[:, k] = 0
        matrices[k, k] = 1
        matrices[k] *= reciprocal
        matrices -= column[:, None] * matrices[k]
    return matrices


@twin_of("inverse")
def inverse(matrices: Array) -> Array:
    """The inverses of positive definite matrices (..., n, n)."""
    n = matrices.shape[-1]
    if matrices.size < _SWEEP_FROM * n * n:
        return np.linalg.inv(matrices)
    swept = sweep(matrices.reshape(-1, n * n).T.copy().reshape(n, n, -1))
    return transposed(swept.reshape(n * n, -1)).reshape(matrices.shape)


@twin_of("kalman_predict")
def predict(mean: Array, covariance: Array, transition: Array, noise: Array) -> tuple[Array, Array]:
    """x = F x and P = F P F^T + Q, with one F for all filters."""
    return mean @ transition.T, sandwich(transition, covariance) + noise


def split_normal(normal: Array) -> tuple[Array, Array]:
    """The information H^T H and the evidence H^T z, of squares of whitened systems [H z]."""
    return normal[..., :-1, :-1], normal[..., :-1, -1]


@twin_of("kalman_update")
def update(mean: Array, covariance: Array, normal: Array) -> tuple[Array, Array]:
    """The posterior, given measurements z = H x + noise as their `normal` equations.

    Those add over measurements, so the cost does not grow with their number, and a filter with
    none is left as it is.

        P+ = (P^-1 + information)^-1,    x+ = x + P+ (evidence - information x)
    """
    information, evidence = split_normal(normal)
    posterior = inverse(inverse(covariance) + information)
    posterior = (posterior + posterior.swapaxes(-1, -2)) / 2
    return mean + times(posterior, evidence - times(information, mean)), posterior
