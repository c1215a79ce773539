"""Each body's twist in one frame, from those of its points that agree."""

import numpy as np

from stereo_motion.arrays import Array, clip, how_many, which
from stereo_motion.stereo.ego.static_world import Bodies
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.fusion import GATE, fuse, seen_through, weighted
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.filtering.twists import Gaussian
from stereo_motion.stereo.filtering.vectors import MotionVectors
from stereo_motion.stereo.objects import kinematics
from stereo_motion.stereo.objects.track import Track
from stereo_motion.stereo.table import middle_where

# Real bodies are not quite rigid: a vector may miss by this share of what sets it apart.
PLIANCY = 0.2
_LOWEST_LEVEL = 0.3
_FEWEST_VECTORS = 3


def fitting(costs: Array, static_cost: Array) -> Array:
    """Whether vectors with these costs under a body's twist can be that body's."""
    return costs < GATE + PLIANCY**2 * static_cost


def loosened(vectors: MotionVectors, tracks: list[Track], owner: Array) -> MotionVectors:
    """The vectors, with the swing of its `owner`'s limbs added to the noise of each."""
    trunk, feet = np.array([*((t.model.trunk, t.model.feet) for t in tracks), (0, 0)]).T
    if not len(rows := which(trunk[owner] > 0)):
        return vectors
    owner = owner[rows]
    centres = np.array([track.motion.centre for track in tracks])[owner]
    down = np.array([t.box.axes[:, 1] * 2 / max(t.box.seen[1], 1e-3) for t in tracks])[owner]
    lowness = clip(np.add.reduce((vectors.points[rows] - centres) * down, 1), 0, 1)
    return vectors.with_velocity_noise(rows, trunk[owner] + lowness * feet[owner])


def fit(tracks: list[Track], vectors: MotionVectors, own: Array, ego: Gaussian, dt: float) -> Array:
    """The costs (B, N) of all vectors under the twist that each track's `own` ones show."""
    expected = np.array([track.motion.twist for track in tracks]) + ego.mean
    costs, own = vectors.costs(expected), own & vectors.valid
    # The last few points of a body that passes behind a post stick to it; it has not stopped.
    fading = (own.sum(axis=1) < 2 * _FEWEST_VECTORS) & [not track.clusters for track in tracks]
    own &= ~(fading[:, None] & (costs > 2 * GATE) & (vectors.costs(ego.mean[None]) < GATE))
    # Allow for the most sudden change of any mode.
    leeway = np.array([track.motion.covariances[:, :6, :6].mean(axis=0) for track in tracks])
    # A point that slid onto something in front would pass for a hinge in a plain fit.
    weights = weighted(own, costs, clip(middle_where(costs, own), 2 * GATE, 1e12)[:, None])
    return fuse(vectors, weights, own, (expected, 3 * leeway + _shared(tracks, ego, dt))).costs


def measure(tracks: list[Track], frame: Observation, ego: Gaussian) -> Array:
    """Set each track's `support`, and return the normal equations (B, 7, 7) of its twist."""
    owner = np.full(len(frame.points), -1)
    for number, track in enumerate(tracks):
        owner[track.rows] = number
    vectors = loosened(frame.vectors, tracks, owner)
    own = (owner == np.arange(len(tracks))[:, None]) & vectors.valid
    costs = fit(tracks, vectors, own, ego, frame.dt)
    own &= fitting(costs, vectors.costs(ego.mean[None])[0])
    for track, agree in zip(tracks, own, strict=True):
        # Two vectors cannot check each other, unless a cluster says where the body is.
        agree &= how_many(agree) + bool(track.clusters or track.life.moving_s) >= _FEWEST_VECTORS
        track.support = which(agree)
    weights = weighted(own, costs)
    # Each body has its own noise level. Six degrees of freedom at level 1 steady it.
    level = (np.add.reduce(weights * costs, 1) + 6) / np.maximum(3 * np.add.reduce(own, 1), 6)
    normal = vectors.normal(weights) / np.maximum(level, _LOWEST_LEVEL)[:, None, None]
    return seen_through(normal, Gaussian(ego.mean, _shared(tracks, ego, frame.dt)))


def as_bodies(tracks: list[Track], frame: Observation, ego: Gaussian) -> Bodies:
    """The tracks as they are predicted, with the points that they had in the last frame."""
    members = (np.array([[t.key] for t in tracks]) == frame.labels.copy()) & frame.vectors.valid
    twist, covariance, _ = kinematics.twists_of([track.motion for track in tracks])
    covariance += _shared(tracks, ego, frame.dt) - ego.covariance
    costs = fit(tracks, frame.vectors, members, ego, frame.dt)
    moving = np.array([not track.life.resting_s for track in tracks])
    return Bodies(twist, covariance, members, costs, moving)


def _shared(tracks: list[Track], ego: Gaussian, dt: float) -> Array:
    """The covariance of the error that a body's vectors share: the camera's, and its gait."""
    centres = np.array([track.motion.centre for track in tracks])
    gait = np.array([track.model.gait for track in tracks]) / dt**0.5
    return ego.covariance + twists.about_centre(centres, gait, 0.0)
