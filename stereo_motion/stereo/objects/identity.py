"""Whether a tentative body is a new object, an old one come back, or none."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.neighbours import Places
from stereo_motion.stereo.objects import lookalikes
from stereo_motion.stereo.result import STATIC

# Confirmation takes _SUPPORT / disparity^2 points, within these bounds: far ones say less.
_SUPPORT, _FEWEST, _MOST = 800.0, 5, 14


def former_self(body: Array, bodies: Array) -> int | None:
    """The row of the coasting body that would be about here by now, moving about so."""
    lost = np.flatnonzero((bodies["id"] > 0) & (bodies["unseen_s"] > 0))
    if not len(lost):
        return None
    rows = bodies.take(lost)
    velocity = _velocity(rows)
    speed = np.linalg.norm(velocity, axis=1)
    reach = np.linalg.norm(rows["size"], axis=1) + 0.08 * np.linalg.norm(body["centre"])
    reach += 0.5 * speed * rows["unseen_s"]
    apart = np.linalg.norm(rows["centre"] - body["centre"], axis=1) / reach
    change = np.linalg.norm(velocity - _velocity(body), axis=1)
    spread = twists.at_points(rows["covariance"], rows["centre"])
    spread += twists.at_points(body["covariance"], body["centre"])
    apart[change > 0.7 * speed + 3 * np.sqrt(np.einsum("bii->b", spread[:, :3, :3]))] = np.inf
    return int(lost[apart.argmin()]) if apart.min() < 1 else None


def is_object(body: Array, own: Array, bodies: Array, points: Array, places: Places) -> bool:
    """Whether the body, whose points are the rows `own`, is an object in its own right."""
    pixels = points["pixel"][own]
    static = points["pixel"][(points["label"] == STATIC) & points["seen"]]
    return bool(
        len(own) >= np.clip(_SUPPORT / max(pixels[:, 2].mean(), 1) ** 2, _FEWEST, _MOST)
        and len(static) >= FEWEST_POINTS  # or it might be the world itself
        and not lookalikes.slides_along_a_line(pixels, points["own_flow"][own])
        and not _is_limb(body, own, bodies, points["label"], places)
        and not lookalikes.is_flush(pixels, static)
    )


def _is_limb(body: Array, own: Array, bodies: Array, labels: Array, places: Places) -> bool:
    """Whether it touches a larger object that goes the same way, as a leg or a wheel does."""
    larger = (bodies["id"] > 0) & (bodies["points"] > body["points"])
    hosts = bodies["key"][larger & (_velocity(bodies) @ _velocity(body) > 0)]
    anchors = np.flatnonzero((labels == hosts[:, None]).any(axis=0))
    return bool(len(anchors) and (places.touching(anchors, own) >= 0).any())


def _velocity(bodies: Array) -> Array:
    return twists.velocity_at(bodies["twist"], bodies["centre"])
