"""Whether a tentative body is a new object, an old one come back, or none."""

import numpy as np

from stereo_motion.arrays import Array, which, which_columns
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.objects import body_table
from stereo_motion.stereo.objects.body_table import velocity
from stereo_motion.stereo.result import STATIC

# Far points say less. Confirmation takes a number over disparity^2 of them, but at least so many.
_OF_POINTS_ALONE, _OF_A_FIGURE, _MOST = (800.0, 5), (150.0, 3), 14
_TALL = 0.05  # rad: a smaller figure is too blurred to count
# A hidden body may be off by half its size, or a walker by a step; by this share of its range;
# and by this share of the way that it has gone since.
_STEP, _RANGE_SHARE, _WAY_SHARE = 0.4, 0.06, 0.3
_SPEED_SHARE = 0.7  # by which its velocity may have changed
_LIMB = 0.3  # m outside a box


def former_self(body: Array, bodies: Array) -> int | None:
    """The row of the coasting body that would be about here by now, moving about so."""
    lost = which((bodies["id"] > 0) & (bodies["unseen_s"] > 0))
    if not len(lost):
        return None
    rows = bodies.take(lost)
    speed = np.linalg.norm(velocity(rows), axis=1)
    reach = np.where(body_table.walks(rows), _STEP, np.linalg.norm(rows["size"], axis=1) / 2)
    reach += _RANGE_SHARE * np.linalg.norm(body["centre"]) + _WAY_SHARE * speed * rows["unseen_s"]
    apart = np.linalg.norm(rows["centre"] - body["centre"], axis=1) / reach
    change = np.linalg.norm(velocity(rows) - velocity(body), axis=1)
    spread = twists.at_points(rows["covariance"], rows["centre"])
    spread += twists.at_points(body["covariance"], body["centre"])
    allowed = _SPEED_SHARE * speed + 3 * np.sqrt(np.einsum("bii->b", spread[:, :3, :3]))
    apart[change > allowed] = np.inf
    return int(lost[apart.argmin()]) if apart.min() < 1 else None


def is_object(body: Array, own: Array, frame: Observation) -> bool:
    """Whether the body, whose points are the rows `own`, is an object in its own right."""
    pixels = frame.points["pixel"]
    static = (frame.labels == STATIC) & frame.points["seen"]
    return (
        len(own) > 0
        and static.sum() >= FEWEST_POINTS  # or it might be the world itself
        and _has_enough_points(body, pixels[own])
    )


def _has_enough_points(body: Array, pixels: Array) -> bool:
    tall = body["figure"] >= 0 and body["size"][1] > _TALL * body["centre"][2]
    support, fewest = _OF_A_FIGURE if tall else _OF_POINTS_ALONE
    return bool(len(pixels) >= np.clip(support / max(pixels[:, 2].mean(), 1) ** 2, fewest, _MOST))


def is_limb(body: Array, own: Array, bodies: Array, frame: Observation) -> bool:
    """Whether it is in an object's box, or touches a larger one that goes the same way."""
    objects = (bodies["id"] > 0) & (bodies["unseen_s"] == 0)
    local = np.einsum("bi,bij->bj", body["centre"] - bodies["centre"], bodies["axes"])
    margin = _LIMB if body["figure"] < 0 else 0
    if (objects & (np.abs(local) < bodies["size"] / 2 + margin).all(axis=1)).any():
        return True
    larger = np.where(
        body_table.walks(bodies), body["figure"] < 0, bodies["points"] > body["points"]
    )
    hosts = objects & larger & (velocity(bodies) @ velocity(body) > 0)
    anchors = which_columns(body_table.members(bodies, frame.labels)[hosts])
    return bool(len(anchors) and (frame.places.touching(anchors, own) >= 0).any())
