"""Decide which of the motions in view is the static world's.

Twists here are innovations: corrections to the predicted one.
`uncertainty` is that prediction's covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.filters import kalman
from stereo_motion.stereo.ego.systematic_error import SystematicError
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.filtering.fusion import GATE, Fit, fuse, seen_through, weighted
from stereo_motion.stereo.filtering.twists import Gaussian
from stereo_motion.stereo.filtering.vectors import MotionVectors
from stereo_motion.stereo.table import middle

TRUSTED_POINTS = 3 * FEWEST_POINTS  # of a body that may tell of the camera's motion
_HYPOTHESES = 16
# The squared Mahalanobis distance from the predicted motion at which a rival loses half its claim.
_UNLIKELY_JOLT = 30.0
_LONGEST_COAST_S = 15.0
_AGREEING_SHARE = 0.6  # a clear majority of last frame's static points
_FARTHEST_COUNTED = 4  # median depths: a few far points must not outweigh all the rest
_DEPTH_MEMORY_S = 60.0
# A body is behind the world if this many of its points are this many times as far.
_FEWEST_BEHIND, _BEHIND = 5 * FEWEST_POINTS, 1.3


class World(NamedTuple):
    """The static world in one frame, and how every vector fares as a part of it."""

    prior: Gaussian  # the innovation by all but the static points
    innovation: Gaussian
    measured: bool  # or else only predicted
    systematic_error: SystematicError
    cost: Array  # (N,): squared residuals
    tolerant_cost: Array  # (N,): the same, with the systematic error allowed for
    surge: Array = np.zeros(3)  # as in `Ego`


def followed(vectors: MotionVectors, known: Array, uncertainty: Array) -> Fit:
    """The one twist of the points (1, N) that are `known` to have been static.

    Where they are few, some that have begun to move can drag a fit of them all. So a second fit
    starts from those that did as was predicted, and the one that explains more is taken.
    """
    foreseen = weighted(known, vectors.costs(np.zeros((1, 6))))
    starts, members = np.concatenate([known, foreseen]), known.repeat(2, 0)
    fits = fuse(vectors, starts, members, (np.zeros(6), uncertainty))
    jolt = np.add.reduce(fits.twist @ kalman.inverse(uncertainty) * fits.twist, 1)
    best = int((np.minimum(fits.costs, GATE) @ known[0] + jolt).argmin())
    return fits[best : best + 1]


class Bodies(NamedTuple):
    """The confirmed bodies as they are expected in this frame, one row each."""

    twist: Array
    covariance: Array
    members: Array  # (B, N)
    costs: Array  # (B, N), under the twist that its members show
    moving: Array


def continues(costs: Array, known: Array) -> bool:
    """Whether most of the points `known` to have been static still agree on one motion."""
    return how_many(known & (costs < GATE)) >= max(FEWEST_POINTS, _AGREEING_SHARE * how_many(known))


def rediscovered(
    vectors: MotionVectors, seeds: Array, candidates: Array, uncertainty: Array
) -> Array | None:
    """Grow some filters' twists (`seeds`) over the `candidates`, and return the best.

    The world is what surrounds everything else: the best shows the most surface, not the most
    points, and does not ask the camera for an unlikely jolt.
    """
    if candidates.sum() < FEWEST_POINTS or not len(seeds):
        return None
    twists = seeds[:: len(seeds) // _HYPOTHESES + 1]
    costs = vectors.costs(twists)
    for _ in range(2):
        fit = fuse(
            vectors, weighted(candidates, costs), candidates[None], (np.zeros(6), 100 * uncertainty)
        )
        twists, costs = fit.twist, fit.costs
    agree = candidates & (costs < GATE)
    depth = vectors.points[:, 2]
    surface = agree @ np.minimum(depth, _FARTHEST_COUNTED * middle(depth[candidates])) ** 2
    jolt = np.einsum("bi,ij,bj->b", twists, np.linalg.inv(uncertainty), twists)
    claim = surface * (agree.sum(axis=1) >= FEWEST_POINTS) / (1 + jolt / _UNLIKELY_JOLT)
    return twists[claim.argmax()] if claim.max() > 0 else None


def from_bodies(vectors: MotionVectors, bodies: Bodies | None, uncertainty: Array) -> Gaussian:
    """What steadily moving bodies say of the camera's twist.

    Next to the static world this counts for little. Without it, it is all there is.
    """
    if not bodies or not how_many(trusted := bodies.members.sum(axis=1) >= TRUSTED_POINTS):
        return Gaussian(np.zeros(6), uncertainty)
    normal = vectors.normal(weighted(bodies.members[trusted], bodies.costs[trusted]))
    normal = seen_through(normal, Gaussian(bodies.twist[trusted], bodies.covariance[trusted]))
    mean, covariance = kalman.update(np.zeros((1, 6)), uncertainty[None], normal.sum(axis=0)[None])
    return Gaussian(mean[0], covariance[0])


class Backdrop:
    """Notices when the world was mistaken, as after a start with a lorry across the whole view."""

    def __init__(self) -> None:
        self._depth = 0.0  # how far the static world has lately reached

    def is_mistaken(
        self, depth: Array, static: Array, members: Array, blind_s: float, dt: float
    ) -> bool:
        """Whether a body (`members`, (B, N)) is larger than the world and lies behind all of it."""
        self._depth *= math.exp(-dt / _DEPTH_MEMORY_S)
        if how_many(static) >= FEWEST_POINTS:
            self._depth = max(self._depth, float(middle(depth[static], 0.9)))
        behind = members & (depth > _BEHIND * self._depth)
        if how_many(behind) < _FEWEST_BEHIND:
            return blind_s > _LONGEST_COAST_S
        larger = behind @ depth**2 > 2 * (depth[static] ** 2).sum()
        mistaken = (larger & (behind.sum(axis=1) >= _FEWEST_BEHIND)).any()
        return bool(mistaken or blind_s > _LONGEST_COAST_S)
