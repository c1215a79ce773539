"""Fuse the vectors of filters that agree into one twist for each body."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.stereo.filtering.vectors import MotionVectors, split_normal

# A vector fits a twist while its squared residual is under this: chi-squared, 3 degrees, 0.1%.
GATE = 16.0
# Under this it fits so well that no other explanation is looked for: three in four true ones do.
CLOSE_FIT = GATE / 4
_MOST_ITERATIONS = 6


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
    known = np.linalg.inv(prior[1])
    known_evidence = kalman.times(known, prior[0])
    weights, members = weights.astype(float), members.astype(float)
    for iteration in range(_MOST_ITERATIONS):
        information, evidence = split_normal(weights @ vectors.normal)
        twist = np.linalg.solve(known + information, (known_evidence + evidence)[..., None])[..., 0]
        costs = vectors.costs(twist)
        typical = np.einsum("bn,bn->b", weights, costs) / (weights.sum(axis=1) + 1e-9)
        if iteration and typical.max(initial=0) < GATE / 2:
            break
        weights = weighted(members, costs, np.maximum(typical, 2 * GATE)[:, None])
    return Fit(twist, costs)


def seen_through(information: Array, evidence: Array, covariance: Array) -> tuple[Array, Array]:
    """A measurement in information form, after an error of this covariance is added to it."""
    discount = np.linalg.inv(np.eye(6) + information @ covariance)
    return discount @ information, kalman.times(discount, evidence)
