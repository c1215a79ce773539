"""Fuse the vectors of filters that agree into one twist for each body."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.stereo.vectors import MotionVectors, split_normal

# A vector fits a twist while its squared residual is under this: chi-squared, 3 degrees, 0.1%.
GATE = 16.0


@dataclass(frozen=True, eq=False)
class Fit:
    """Twists of B bodies, and what their points alone say of them."""

    twist: Array  # (B, 6)
    normal: Array  # (B, 43), summed over the points as weighted
    costs: Array  # (B, N), of all points


def fuse(
    vectors: MotionVectors,
    members: Array,
    mean: Array,
    covariance: Array,
    start: Array | None = None,
) -> Fit:
    """One twist for each row of `members` (B, N), under that row's prior.

    Filters overlap, so adding their information would count a point up to k times; adding their
    points' counts each once. Members that disagree are weighted out, by a kernel that narrows
    with the residuals.
    """
    prior = kalman.inverse(covariance)
    prior_evidence = kalman.times(prior, mean)
    members = (members & vectors.valid).astype(float)
    weights = members if start is None else members / (1 + vectors.costs(start) / GATE) ** 2
    for _ in range(5):
        normal = weights @ vectors.normal
        information, evidence = split_normal(normal)
        twist = np.linalg.solve(prior + information, (prior_evidence + evidence)[..., None])[..., 0]
        costs = vectors.costs(twist)
        typical = np.einsum("bn,bn->b", weights, costs) / (weights.sum(axis=1) + 1e-9)
        weights = members / (1 + costs / np.maximum(typical, 2 * GATE)[:, None]) ** 2
    return Fit(twist, normal, costs)
