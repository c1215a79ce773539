"""Where a body is and how large, from its points."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.geometry import se3
from stereo_motion.stereo.filtering import twists

FIELDS = [
    ("centre", "f8", (3,)),
    ("centre_covariance", "f8", (3, 3)),
    ("axes", "f8", (3, 3)),  # camera from body
    ("size", "f8", (3,)),
]
_DISPARITY_NOISE = 0.2  # px


def carry(bodies: Array, motion: Array) -> None:
    """Follow a change of the camera's frame."""
    bodies["centre"] = se3.apply(motion, bodies["centre"])
    bodies["axes"] = motion[:3, :3] @ bodies["axes"]


def advance(bodies: Array, innovation: Array, dt: float) -> None:
    """Move each body by its twist, and the camera by its `innovation`."""
    steps = np.stack([bodies["twist"], bodies["twist"]]) * dt
    # A spin that is mostly noise would set a distant body's box tumbling.
    spin = bodies["twist"][:, 3:] ** 2
    steps[1, :, 3:] *= spin / (spin + np.einsum("bii->bi", bodies["covariance"])[:, 3:])
    moves, turns = se3.exp(steps + innovation * dt)
    bodies["centre"] = kalman.times(moves[:, :3, :3], bodies["centre"]) + moves[:, :3, 3]
    bodies["axes"] = turns[:, :3, :3] @ bodies["axes"]


def measure(bodies: Array, members: Array, points: Array, disparity: Array, dt: float) -> None:
    """Draw centres and extents to those of the `members` (B, N). Bodies with none coast."""
    count = members.sum(axis=1)
    weights = members / np.maximum(count, 1)[:, None]
    centre = weights @ points
    scatter = (weights[:, None] * points.T) @ points - centre[:, :, None] * centre[:, None]
    variance = np.abs(((scatter @ bodies["axes"]) * bodies["axes"]).sum(axis=1))
    # Depth noise smears a far body along the line of sight.
    smear = centre * (_DISPARITY_NOISE / np.maximum(weights @ disparity, 1))[:, None]
    variance = np.maximum(variance - (smear[:, None] @ bodies["axes"])[:, 0] ** 2, variance / 10)
    size = np.sqrt(12 * variance)  # of an even spread with that variance
    owner, rows = np.nonzero(members)
    if len(rows):
        along = np.einsum("ni,nij->nj", points[rows], bodies["axes"][owner])
        first = np.searchsorted(owner, np.flatnonzero(count))
        span = np.maximum.reduceat(along, first) - np.minimum.reduceat(along, first)
        size[count > 0] = np.minimum(size[count > 0], span)
    seen, young = (count > 0)[:, None], (bodies["frames"] < 2)[:, None]
    unsure = young | (bodies["unseen_s"] > 0)[:, None]
    bodies["centre"] += seen * np.where(unsure, 1, 0.5) * (centre - bodies["centre"])
    # What was seen of a body stays part of it, so the extent shrinks slower than it grows.
    rate = np.where(young, 1, np.where(size > bodies["size"], 0.25, 0.05))
    bodies["size"] += seen * rate * (size - bodies["size"])
    covariance = scatter / np.maximum(count, 1)[:, None, None]
    if not seen.all():
        speed = twists.at_points(bodies["covariance"], bodies["centre"])[:, :3, :3]
        drift = speed * (dt * (dt + 2 * bodies["unseen_s"]))[:, None, None]
        covariance = np.where(seen[:, None], covariance, bodies["centre_covariance"] + drift)
    bodies["centre_covariance"] = covariance
