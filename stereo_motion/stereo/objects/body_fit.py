"""Each body's twist in one frame, from those of its points that agree."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array, clip, how_many
from stereo_motion.stereo.filtering.fusion import GATE, Fit, fuse, weighted
from stereo_motion.stereo.filtering.twists import Gaussian
from stereo_motion.stereo.filtering.vectors import MotionVectors
from stereo_motion.stereo.objects import body_motion, walkers
from stereo_motion.stereo.objects.membership import fitting
from stereo_motion.stereo.table import middle_where

FEWEST_TRACKED = 3  # vectors; a figure, whose place is known without them, needs one less
_FEW = 10
_LOWEST_LEVEL = 0.3


@dataclass(frozen=True, eq=False)
class Support:
    """The vectors that show each body's motion in this frame."""

    members: Array  # (B, N); none, for a body with too few
    count: Array  # (B,)
    normal: Array  # (B, 7, 7): their weighted sum, at the body's own noise level


def fit(bodies: Array, vectors: MotionVectors, own: Array, ego: Gaussian, dt: float) -> Fit:
    """The twist of each body's `own` points (B, N), on top of the camera's innovation."""
    expected = bodies["twist"] + ego.mean
    costs, members = vectors.costs(expected), own & vectors.valid
    if not how_many(members):
        return Fit(expected, costs)
    if how_many(bodies["figure"] < 0):
        members &= ~_stuck(bodies, members, costs, vectors.costs(ego.mean[None]))
    # A member that slid onto something in front would pass for a hinge in a plain fit.
    typical = clip(middle_where(costs, members), 2 * GATE, 1e12)
    leeway = body_motion.widest(bodies, dt) + ego.covariance + walkers.gait(bodies, dt)
    return fuse(vectors, weighted(members, costs, typical[:, None]), members, (expected, leeway))


def support(bodies: Array, vectors: MotionVectors, own: Array, ego: Gaussian, dt: float) -> Support:
    """Those of the `own` points that agree with the `fit`."""
    costs, static_cost = fit(bodies, vectors, own, ego, dt).costs, vectors.costs(ego.mean[None])[0]
    members = own & vectors.valid & fitting(costs, static_cost)
    count = members.sum(axis=1)
    enough = count >= FEWEST_TRACKED - (bodies["figure"] >= 0)
    members &= enough[:, None]
    weights = weighted(members, costs)
    # Each body has its own noise level; six degrees of freedom at level 1 steady it.
    level = (np.add.reduce(weights * costs, 1) + 6) / np.maximum(3 * count, 6)
    normal = vectors.normal(weights) / np.maximum(level, _LOWEST_LEVEL)[:, None, None]
    return Support(members, count * enough, normal)


def _stuck(bodies: Array, members: Array, costs: Array, static_cost: Array) -> Array:
    """The last few points of a body that passes behind a post stick to it; it has not stopped."""
    fading = (members.sum(axis=1) < _FEW) & (bodies["figure"] < 0)
    return (static_cost < GATE) & (costs > 2 * GATE) & fading[:, None]
