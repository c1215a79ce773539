"""A body's box from frame to frame: upright, along its path, and drawn to what is seen of it."""

import numpy as np

from stereo_motion.arrays import Array, how_many, lengths, which
from stereo_motion.geometry import se3
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.fusion import GATE
from stereo_motion.stereo.objects import body_table, extent
from stereo_motion.stereo.objects.surfaces import Surfaces

_SHOULDERS = np.array([0.5, 0, 0.5])  # m: a person is at least this wide and deep, from any side
_TALL, _NARROW = 1.2, 1.0  # m: what is both is taken for one
_RIDING, _BICYCLE = 2.5, 1.6  # m/s from which there are wheels under them, and their length in m
_HEADING_SPEED, _TURN_S = 0.4, 0.3  # m/s from which a box turns to its heading, and how quickly
_ROCKING, _TUMBLING_S = 0.08, 2.0  # rad/s that is no tumbling, and how long tumbling is remembered
# Gains a frame. What was seen of a body stays part of it, so it shrinks slower than it grows.
_MOVING, _GROWING, _SHRINKING = 0.5, 0.25, 0.1
_YOUNG_FRAMES = 3
_CENTRE_ERROR = 0.1  # share of the size
_PROBES = np.mgrid[-0.4:0.4:4j, -0.35:0.1:4j, -0.4:0.4:4j].reshape(3, -1).T  # over its upper part
_SEEN_THROUGH, _ENOUGH_PROBES = 0.9, 0.5  # of the probes with a depth, and of all


def carry(bodies: Array, motion: Array) -> None:
    """Follow a change of the camera's frame."""
    bodies["centre"] = se3.apply(motion, bodies["centre"])
    bodies["axes"] = motion[:3, :3] @ bodies["axes"]


def advance(bodies: Array, innovation: Array, dt: float) -> None:
    """Move each body by its twist, and the camera by its `innovation`."""
    steps = np.array([bodies["twist"], bodies["twist"]]) * dt
    # A spin that is mostly noise would set a distant body's box tumbling.
    spin = bodies["twist"][:, 3:] ** 2
    steps[1, :, 3:] *= spin / (spin + bodies["covariance"].diagonal(0, 1, 2)[:, 3:] + 1e-12)
    moves, turns = se3.exp(steps + innovation * dt)
    bodies["centre"] = (moves[:, :3, :3] @ bodies["centre"][..., None])[..., 0] + moves[:, :3, 3]
    bodies["axes"] = turns[:, :3, :3] @ bodies["axes"]


def update(
    bodies: Array, seen: Array, members: Array, points: Array, surfaces: Surfaces, dt: float
) -> None:
    """Draw the boxes of the bodies that are `seen` to their `members` (B, N). The others coast."""
    moved, on_figure = bodies["frames"] > 0, bodies["figure"] >= 0
    watched = on_figure & ~moved
    bodies["centre"][watched] = surfaces.heaps["centre"][bodies["figure"][watched]]
    if not how_many(moved):
        return
    _orient(bodies, surfaces.ground.upright_from_camera, dt)
    _coast(bodies, ~seen, dt)
    if len(rows := which(moved & (seen | on_figure))):
        measured = bodies.take(rows)
        _draw_to(measured, extent.of_bodies(measured, members[rows], points, surfaces), surfaces)
        bodies.put(rows, measured)
    bodies["missing"] *= ~seen
    for row in which(~seen & (bodies["id"] > 0)):
        bodies["missing"][row] += _seen_through(bodies[row], surfaces)


def _orient(bodies: Array, level: Array, dt: float) -> None:
    """Stand the boxes upright and turn them along their paths, unless they tumble."""
    spread = (level @ bodies["covariance"][:, 3:, 3:] @ level.T).diagonal(0, 1, 2)
    pitches, spins, rolls = ((bodies["twist"][:, 3:] @ level.T) ** 2 / (spread + _ROCKING**2)).T
    tumbles = pitches + rolls > GATE
    bodies["tumbling_s"] = np.where(tumbles, _TUMBLING_S, bodies["tumbling_s"] - dt)
    ahead, velocity = bodies["axes"][:, :, 2] @ level.T, body_table.velocity(bodies) @ level.T
    yaw, heading = (np.arctan2(each[:, 0], each[:, 2]) for each in (ahead, velocity))
    # A box is the same box after a quarter turn.
    off = (heading - yaw + np.pi / 4) % (np.pi / 2) - np.pi / 4
    rate = np.where(bodies["id"] > 0, min(dt / _TURN_S, 1), 1)
    yaw += off * rate * (np.hypot(velocity[:, 0], velocity[:, 2]) > _HEADING_SPEED) * (spins < GATE)
    upright = level.T @ se3.rotation_matrix(yaw[:, None] * (0, 1, 0))
    bodies["axes"] = np.where(bodies["tumbling_s"][:, None, None] > 0, bodies["axes"], upright)


def _draw_to(bodies: Array, extents: Array, surfaces: Surfaces) -> None:
    """Draw the boxes to the bodies' extents in this frame."""
    axes, low, high = bodies["axes"], extents[:, 0], extents[:, 1]
    size = np.maximum(high - low, _least_size(bodies, high - low))
    centre = (axes @ (low + high)[..., None] / 2)[..., 0]
    young = (bodies["frames"] < _YOUNG_FRAMES)[:, None]
    rate = np.where(young, 1, np.where(size > bodies["size"], _GROWING, _SHRINKING))
    bodies["size"] += rate * (size - bodies["size"])
    rate = np.where(young | (bodies["unseen_s"] > 0)[:, None], 1, _MOVING)
    bodies["centre"] += rate * (centre - bodies["centre"])
    smear = centre * (surfaces.depth_noise(centre) / lengths(centre))[:, None]
    errors = np.concatenate([axes * _CENTRE_ERROR * size[:, None], smear[..., None]], axis=2)
    bodies["centre_covariance"] = errors @ errors.swapaxes(1, 2)


def could_be_people(bodies: Array) -> Array:
    """Whether the boxes are tall, and no wider than two people."""
    return (bodies["size"][:, 1] > _TALL) & ~body_table.is_wide(bodies)


def _least_size(bodies: Array, seen: Array) -> Array:
    """Wheels and arms are too thin to show in the depth map, but are there to be hit."""
    is_person = (seen[:, 1] > _TALL) & (np.minimum(seen[:, 0], seen[:, 2]) < _NARROW)
    speeds = np.abs(body_table.velocity(bodies)[:, None] @ bodies["axes"])[:, 0]
    along = speeds > np.maximum(speeds[:, ::-1], _RIDING)
    rides = along & (seen[:, ::-1] < _NARROW) & is_person[:, None]
    return np.maximum(
        (is_person | body_table.walks(bodies))[:, None] * _SHOULDERS, rides * _BICYCLE
    )


def _coast(bodies: Array, unseen: Array, dt: float) -> None:
    """Let the centres of the `unseen` bodies grow less sure."""
    if not how_many(unseen):
        return
    speed = twists.at_points(bodies["covariance"], bodies["centre"])[:, :3, :3]
    bodies["centre_covariance"] += (
        speed * (unseen * dt * (dt + 2 * bodies["unseen_s"]))[:, None, None]
    )


def _seen_through(body: Array, surfaces: Surfaces) -> bool:
    """Whether the depth map shows what lies behind the middle of the box."""
    probes = body["centre"] + (_PROBES * body["size"]) @ body["axes"].T
    known, past = surfaces.sees_past(probes, body["size"][::2].max())
    return bool(past.sum() > _SEEN_THROUGH * known.sum() and past.mean() > _ENOUGH_PROBES)
