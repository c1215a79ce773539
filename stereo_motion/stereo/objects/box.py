"""A body's box: upright, along its path, and around its clusters and its points.

An extent is (2, 3): the lowest and the highest corner along the box's axes, of which y is down.
"""

import math
from itertools import product

import numpy as np

from stereo_motion.arrays import Array, clip, how_many, lengths
from stereo_motion.geometry import se3
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.filtering.fusion import GATE
from stereo_motion.stereo.filtering.twists import Gaussian
from stereo_motion.stereo.objects import models
from stereo_motion.stereo.objects.detection import Scan
from stereo_motion.stereo.objects.track import Track
from stereo_motion.stereo.scene.surfaces import CLEARANCE, Surfaces

REACH = 0.2  # m beyond its box, within which a cluster's middle or a limb may be a body's
SLOWEST = 0.35  # m/s: any less gives no heading, and may be a standstill
_HOVERING = 0.4  # a gap under a body counts from this share of its height
_ROCKING, _TUMBLING_S = 0.08, 2.0  # rad/s that is no tumbling, and how long tumbling is remembered
# What was seen of a body stays part of it, so it shrinks more slowly than it grows.
_GROWING_S, _SHRINKING_S = 0.25, 0.7
_CENTRE_ERROR, _ERROR_S = 0.15, 0.1  # share of the size, and for how long one such error holds
_LEGS = np.arange(1, 4)[:, None] / 4  # shares of the way from a body's middle to the ground
_SIDES = np.array([[-0.5], [0.5]])
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))


def distances(tracks: list[Track], points: Array, surfaces: Surfaces) -> Array:
    """(B, N): how far the points are outside each box, beyond what depth noise explains."""
    centres = np.array([track.motion.centre for track in tracks])
    axes = np.array([track.box.axes for track in tracks])
    halves = np.array([[track.box.size] for track in tracks]) / 2
    halves += 2 * np.abs(surfaces.smear(centres)[:, None] @ axes)
    return lengths(np.maximum(np.abs((points - centres[:, None]) @ axes) - halves, 0))


def rectangle(track: Track, surfaces: Surfaces) -> Array:
    """The left, top, right and bottom of its box in the image."""
    pixels = _corners(track.motion.centre, track.box.size, track.box.axes, surfaces)[:, :2]
    return np.concatenate([pixels.min(0), pixels.max(0)])


def footprint(track: Track, surfaces: Surfaces) -> tuple[tuple[slice, slice], Array, Array]:
    """The window of the depth map that a box covers; which cells there are in it, and past it."""
    return _cells(_corners(track.motion.centre, track.box.size, track.box.axes, surfaces), surfaces)


def sighting(track: Track, surfaces: Surfaces) -> tuple[bool, bool]:
    """Whether an object's place is occupied, and whether it has been vacated.

    What is there is kept from becoming background. An empty place shows what lies behind it, or
    furniture that has always been there.
    """
    window, inside, past = footprint(track, surfaces)
    own = inside if track.life.vouched_s else inside & ~surfaces.background[window]
    surfaces.view.on_objects[window] |= own
    there, known = how_many(own), how_many(inside) + how_many(past)
    return 4 * there > own.size, 2 * known > own.size and 8 * there < known


def turn(track: Track, world: Array, level: Array, dt: float) -> None:
    """Follow the `world`'s turn past the camera, and the body's own."""
    box, axes, spins = track.box, world[:3, :3] @ track.box.axes, False
    if not track.is_pedestrian and track.is_object:
        spin = level @ track.motion.twist[3:]
        variance = (level @ track.motion.twist_covariance[3:, 3:] @ level.T).diagonal()
        pitch, yaw, roll = (spin**2 / (variance + _ROCKING**2)).tolist()
        box.tumbling_s, spins = _TUMBLING_S if pitch + roll > GATE else box.tumbling_s, yaw > GATE
        # A spin that is mostly noise would set a distant body's box turning.
        axes = se3.rotation_matrix(spin**3 / (spin**2 + variance) @ level * dt) @ axes
    box.tumbling_s -= dt
    (x, _, z), (vx, _, vz) = (level @ axes[:, 2]).tolist(), (level @ track.motion.velocity).tolist()
    yaw = math.atan2(x, z)
    if math.hypot(vx, vz) > SLOWEST and not spins:
        # A box is the same box after a quarter turn.
        off = (math.atan2(vx, vz) - yaw + math.pi / 4) % (math.pi / 2) - math.pi / 4
        yaw += off * (min(dt / _GROWING_S, 1) if track.is_object else 1)
    box.axes = axes if box.tumbling_s > 0 else level.T @ se3.rotation_matrix(np.array([0, yaw, 0]))


def measure(track: Track, floor: float, scan: Scan) -> tuple[Gaussian, Array]:
    """Draw the size to what is seen of the body, whose ground is `floor` below the camera.

    Returns the middle of that, and the part of the way there that is no motion of the body's but
    a change of its size.
    """
    box, centre, surfaces, dt = track.box, track.motion.centre, scan.surfaces, scan.frame.dt
    low, high = _extent(track, floor + centre @ (box.axes[:, 1] - surfaces.ground.down), scan)
    change, middle, expected = high - low - box.seen, (low + high) / 2, centre @ box.axes
    # If the rest of it may be hidden, the box need only hold what is seen.
    u, _, disparity = _corners(box.axes @ middle, high - low, box.axes, surfaces).T
    width = surfaces.view.disparity.shape[1] * surfaces.cell or math.inf
    cut = min((u - disparity).min(), width - u.max()) < 4 * surfaces.cell
    headless = track.is_pedestrian and not any(each.is_person for each in track.clusters)
    # A trolley may be all that shows of whoever pushes it.
    cut |= headless and bool(track.clusters) and high[1] - low[1] < models.PUSHED * box.seen[1]
    hidden = np.array([cut, cut or headless, cut])
    room = np.maximum(-change, 0) * hidden
    change, middle = change + room, clip(expected, middle - room / 2, middle + room / 2)

    box.measurements = box.measurements + 1 if track.life.moving_s or track.is_object else 0
    rate = dt / np.where(change > 0, _GROWING_S, _SHRINKING_S)
    step = change * clip(rate, 1 / max(box.measurements - 1, 1), 1)
    resize(track, box.seen + step)
    box.last_height = high[1] - low[1]
    # If only a part is seen, the middle is off by up to half of what is missing.
    deviations = _CENTRE_ERROR * np.maximum(box.size, REACH) + np.abs(change) / 2
    errors = np.concatenate([(box.axes * deviations).T, surfaces.smear(centre)[None]])
    found = Gaussian(box.axes @ middle, errors.T @ errors * max(_ERROR_S / dt, 1))
    return found, box.axes @ clip(middle - expected, -np.abs(step) / 2, np.abs(step) / 2)


def model_for(track: Track, floor: float, surfaces: Surfaces) -> models.Model:
    """The model that its class, shape and speed call for. People stay so when they touch things."""
    if track.motion.speed > models.FASTEST and track.life.moving_s:
        return models.RIGID
    if by_class := models.BY_CLASS.get(track.label.lower()):
        return by_class
    is_most = (each.is_person and 2 * len(each.rows) >= len(track.rows) for each in track.clusters)
    if any(is_most):
        return models.PEDESTRIAN
    if _has_no_waist(track, floor, surfaces):
        return models.RIGID
    if track.is_pedestrian and max(track.box.seen) < models.TALLEST:
        return models.PEDESTRIAN
    across, height, along = by_path(track, track.box.seen)
    # Of someone at a wall or behind a desk only the trunk shows. It has legs, or they are hidden.
    drop = floor - surfaces.ground.down @ track.motion.centre
    if track.is_slow and drop < models.TALLEST:
        legs = surfaces.camera.project(track.motion.centre + _LEGS * drop * surfaces.ground.down)
        shown = depth_map.at(surfaces.camera, surfaces.view.disparity, legs)
        if (shown > legs[:, 2] - 2 * depth_map.tolerance(legs[:, 2])).all():
            height = drop + height / 2
    return models.choose(across, height, along)


def _has_no_waist(track: Track, floor: float, surfaces: Surfaces) -> bool:
    """Whether the background shows right across its box, at a height that every person reaches."""
    down, centre, size = surfaces.ground.down, track.motion.centre, track.box.size * (1, 0, 1)
    if floor == math.inf or not surfaces.view.disparity.size:
        return False
    waist = centre + (floor - models.WAIST - down @ centre) * down
    _, inside, past = _cells(_corners(waist, size, track.box.axes, surfaces), surfaces)
    return 3 * past.size < 4 * how_many(past) and not how_many(inside)


def by_path(track: Track, size: Array) -> list[float]:
    """A size along the track's axes, as (across its path, height, along its path)."""
    speeds = np.abs(track.motion.velocity @ track.box.axes)
    x, _, z = speeds if track.motion.speed > SLOWEST else size
    return size[:: -1 if x > z else 1].tolist()


def around_both(track: Track, other: Track) -> Array:
    """The extent of two boxes, from the first one's centre and along its axes."""
    axes, place = track.box.axes, other.motion.centre - track.motion.centre
    others = place @ axes + _SIDES * (np.abs(axes.T @ other.box.axes) @ other.box.seen)
    return _union([_SIDES * track.box.seen, others])


def enclose(track: Track, other: Track) -> Array:
    """Widen its box around the other's, and return by how much the centre moves."""
    low, high = around_both(track, other)
    resize(track, high - low)
    return track.box.axes @ (low + high) / 2


def resize(track: Track, seen: Array) -> None:
    """Set the size that was measured."""
    least = track.model.least_size(track.motion.velocity @ track.box.axes)
    track.box.seen, track.box.size = seen, np.maximum(seen, least)


def _extent(track: Track, floor: float, scan: Scan) -> Array:
    """That of its clusters and its points, down to the `floor` if it stands there."""
    axes, points = track.box.axes, scan.frame.vectors.points[track.support] @ track.box.axes
    extents = [
        each.centre @ axes + _SIDES * np.sqrt((axes.T @ each.axes) ** 2 @ each.size**2)
        for each in track.clusters
    ]
    is_clear = points[:, 1] < floor - 2 * CLEARANCE  # of its own shadow
    if len(points) and not (track.is_pedestrian and extents):
        points = points[is_clear] if how_many(is_clear) > 1 else points
        # An even spread with their variance, less what depth noise adds to it.
        variance, smear = points.var(axis=0), scan.surfaces.smear(track.motion.centre) @ axes
        spread = np.sqrt(12 * np.maximum(variance - smear**2, variance / 10))
        extents.append(clip(points.mean(axis=0) + _SIDES * spread, points.min(0), points.max(0)))
    low, high = extent = _union(extents)
    from_above = scan.surfaces.ground.is_ahead
    if track.is_pedestrian and len(points):
        # In a cluster, a head counts for too little from the side, and for too much from above.
        low[1] = points[:, 1].min(initial=math.inf if from_above else low[1])
    stands = track.is_pedestrian or from_above or how_many(~is_clear) > 1
    stands |= floor - high[1] < _HOVERING * (high[1] - low[1])
    if stands and low[1] < floor < math.inf and track.box.tumbling_s <= 0:
        high[1] = floor
    return extent


def _cells(corners: Array, surfaces: Surfaces) -> tuple[tuple[slice, slice], Array, Array]:
    (left, top, far), (right, bottom, near) = corners.min(0).tolist(), corners.max(0).tolist()
    left, top, right, bottom = (int(max(x / surfaces.cell, 0)) for x in (left, top, right, bottom))
    shown = surfaces.view.disparity[window := (slice(top, bottom + 1), slice(left, right + 1))]
    not_before = (shown > 0) & (shown < near + depth_map.tolerance(near))
    inside = not_before & surfaces.raised[window] & (shown > far - depth_map.tolerance(far))
    return window, inside, not_before & ~inside


def _corners(centre: Array, size: Array, axes: Array, surfaces: Surfaces) -> Array:
    corners = centre + (_CORNERS * size) @ axes.T
    corners[:, 2] = np.maximum(corners[:, 2], depth_map.NEAREST)
    return surfaces.camera.project(corners)


def _union(extents: list[Array]) -> Array:
    return np.maximum.reduce(np.array(extents) * _SIDES) / _SIDES
