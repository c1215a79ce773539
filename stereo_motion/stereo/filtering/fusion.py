"""Fuse the vectors of filters that agree into one twist for each body."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.filtering.twists import Gaussian
from stereo_motion.stereo.filtering.vectors import MotionVectors, costs, weighted_sums

# A vector fits a twist while its squared residual is under this: chi-squared, 3 degrees, 0.1%.
GATE = 16.0
TWIST_GATE = 1.5 * GATE  # the same for a whole twist: 6 degrees, 0.05%
# Under this it fits so well that no other explanation is looked for: three in four true ones do.
CLOSE_FIT = GATE / 4
_MOST_ITERATIONS = 6
_EYE = np.eye(6)


@dataclass(frozen=True, eq=False)
class Fit:
    """The twists of B bodies, and how every point fares under each."""

    twist: Array  # (B, 6)
    costs: Array  # (B, N)

    def __getitem__(self, rows: slice | Array) -> "Fit":
        return Fit(self.twist[rows], self.costs[rows])


def weighted(members: Array, costs: Array, width: Array | float = 2 * GATE) -> Array:
    """Geman-McClure weights, which fall to nothing for members that disagree."""
    root = width / (width + costs)
    return members * root * root


def fuse(vectors: MotionVectors, weights: Array, members: Array, prior: tuple[Array, Array]) -> Fit:
    """One twist for each row of `members` (B, N), from first `weights` and (mean, covariance).

    Filters overlap, so adding their information would count a point up to k times; adding their
    points' counts each once. The kernel narrows with the residuals.
    """
    return Fit(*_fuse(vectors.system, weights, members, prior, GATE, _MOST_ITERATIONS))


@twin_of("fuse")
def _fuse(
    system: Array,
    weights: Array,
    members: Array,
    prior: tuple[Array, Array],
    gate: float,
    iterations: int,
) -> tuple[Array, Array]:
    known = np.linalg.inv(prior[1])
    known_evidence, weights = kalman.times(known, prior[0]), weights.astype(float)
    for iteration in range(iterations):
        information, evidence = kalman.split_normal(weighted_sums(system, weights))
        twist = np.linalg.solve(known + information, (known_evidence + evidence)[..., None])[..., 0]
        cost = costs(system, twist)
        typical = np.einsum("bn,bn->b", weights, cost) / (weights.sum(axis=1) + 1e-9)
        if iteration and typical.max(initial=0) < gate / 2:
            break
        weights = weighted(members, cost, np.maximum(typical, 2 * gate)[:, None])
    return twist, cost


@twin_of("seen_through")
def seen_through(normal: Array, error: Gaussian) -> Array:
    """Normal equations (B, 7, 7) of a twist, from those of the twist plus this error."""
    normal = normal.copy()
    information, evidence = kalman.split_normal(normal)
    evidence -= (information @ error.mean[..., None])[..., 0]
    normal[:, :6] = np.linalg.solve(_EYE + information @ error.covariance, normal[:, :6])
    return normal
