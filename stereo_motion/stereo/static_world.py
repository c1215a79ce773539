"""Decide which of the motions in view is the static world's."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.fusion import GATE, Fit, fuse
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.vectors import MotionVectors, split_normal

_HYPOTHESES = 24
# The squared Mahalanobis distance from the predicted motion at which a rival loses half its claim.
_SURPRISE = 30.0


def continued(vectors: MotionVectors, known: Array, uncertainty: Array) -> Fit | None:
    """The motion of the points `known` to have been static, if most of them still agree on one."""
    fit = fuse(vectors, known[None], np.zeros((1, 6)), uncertainty[None])
    agreeing = (known & (fit.costs[0] < GATE)).sum()
    return fit if agreeing >= max(FEWEST_POINTS, 0.7 * known.sum()) else None


def rediscovered(
    vectors: MotionVectors, seeds: Array, candidates: Array, uncertainty: Array
) -> Fit | None:
    """Grow each of some filters' twists (`seeds`) over the `candidates`, and take the best.

    The world is what surrounds everything else: the best shows the most surface, not the most
    points, and does not ask the camera for an unlikely jolt.
    """
    if candidates.sum() < FEWEST_POINTS or not len(seeds):
        return None
    seeds = seeds[:: len(seeds) // _HYPOTHESES + 1]
    count = len(seeds)
    everyone = np.broadcast_to(candidates, (count, len(candidates)))
    vague = np.broadcast_to(100 * uncertainty, (count, 6, 6))
    fit = fuse(vectors, everyone, np.zeros((count, 6)), vague, start=seeds)
    fit = fuse(vectors, everyone, np.zeros((count, 6)), vague, start=fit.twist)
    agree = candidates & (fit.costs < GATE)
    depth = vectors.points[:, 2]
    surface = agree @ np.minimum(depth, 4 * middle(depth[candidates])) ** 2
    surprise = np.einsum("bi,ij,bj->b", fit.twist, np.linalg.inv(uncertainty), fit.twist)
    claim = surface * (agree.sum(axis=1) >= FEWEST_POINTS) / (1 + surprise / _SURPRISE)
    best = [claim.argmax()]
    return Fit(fit.twist[best], fit.normal[best], fit.costs[best]) if claim.max() > 0 else None


def from_bodies(bodies: Array, fit: Fit, uncertainty: Array) -> tuple[Array, Array]:
    """What steadily moving bodies say of the camera's unforeseen twist: mean and covariance.

    Next to the static world this counts for little. Without it, it is all there is.
    """
    trusted = (bodies["id"] > 0) & (bodies["points"] >= 3 * FEWEST_POINTS)
    if not trusted.any():
        return np.zeros(6), uncertainty
    information, evidence = split_normal(fit.normal[trusted])
    evidence = evidence - kalman.times(information, bodies["twist"][trusted])
    discount = np.linalg.inv(np.eye(6) + information @ bodies["covariance"][trusted])
    information, evidence = discount @ information, kalman.times(discount, evidence)
    return kalman.update(np.zeros(6), uncertainty, information.sum(axis=0), evidence.sum(axis=0))
