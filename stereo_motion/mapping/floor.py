"""The floor under each keyframe, and the frame in which those floors are level."""

import numpy as np

from stereo_motion.arrays import Array, how_many, lengths
from stereo_motion.geometry import se3
from stereo_motion.mapping.view import NEARNESS_NOISE, View

_STEEPEST = np.cos(np.radians(45))  # from the camera's y
_LEVEL = np.cos(np.radians(8))  # a plane that is steeper against the others is no floor
_UNSEEN = np.array([0, 0.5, 0])  # the way to a floor that has never been seen
_ROWS = 6  # over which a floor comes nearer by more than the noise, and a wall does not
_POINTS, _TRIALS, _LEAST_SHARE = 300, 100, 0.02  # the last of the thumbnail
_BENEATH, _SAME_HEIGHT = 1.2, 0.1  # times the camera's height; and m
_LATEST = 7  # floors, whose median is the height of the floor at hand


def find(view: View) -> Array:
    """The way from the camera straight to the floor, or 0 if too little of it is in view.

    That is the plane with most of the pixels that face up, and with few beneath it.
    """
    nearness = view.nearness.astype(float)
    above, below = nearness[:-_ROWS], nearness[_ROWS:]
    v, u = np.nonzero((above > 0) & (below - above > 3 * NEARNESS_NOISE))
    step, least = len(v) // _POINTS + 1, _LEAST_SHARE * nearness.size
    if len(v) < least:
        return np.zeros(3)
    v, u = v[::step] + _ROWS, u[::step]
    rays, seen = view.camera.triangulate(np.c_[u, v, np.ones(len(u))]), nearness[v, u]
    # On a plane p, the nearness along a ray is p . ray, and p is down / height.
    trials = np.random.default_rng(0).integers(len(rays), size=(_TRIALS, 3))
    planes = (np.linalg.pinv(rays[trials]) @ seen[trials][..., None])[..., 0]
    expected, tolerance = planes @ rays.T, 2 * NEARNESS_NOISE + 0.02 * seen
    support = (np.abs(seen - expected) < tolerance).sum(1) - 2 * (_BENEATH * seen < expected).sum(1)
    plane = planes[np.argmax(support * (planes[:, 1] > _STEEPEST * lengths(planes)))]
    for _ in range(2):
        on = np.abs(seen - rays @ plane) < tolerance
        plane = np.linalg.lstsq(rays[on], seen[on], rcond=None)[0]
    is_floor = how_many(on) * step >= least and plane[1] > _STEEPEST * lengths(plane)
    return plane / (plane @ plane) if is_floor else np.zeros(3)


def under_last(poses: Array, floors: Array) -> tuple[Array, float]:
    """Down, and the camera's height, at the last of these poses in a level frame.

    The map's height drifts and one view may take a table for the floor, so the latest floors vote.
    """
    heights = poses[:, 2, 3] + np.einsum("ni,ni->n", poses[:, 2, :3], floors)
    latest = heights[floors.any(1)][-_LATEST:]
    usual, own = np.median(latest) if len(latest) else 0, float(lengths(floors[-1]))
    down = -poses[-1, 2, :3]
    if down @ floors[-1] > _LEVEL * own and abs(heights[-1] - usual) < _SAME_HEIGHT:
        return floors[-1] / own, own
    return down, poses[-1, 2, 3] - usual


def levelling(poses: Array, floors: Array) -> Array:
    """The motion that lays the `floors` at z = 0, with the first pose over the origin, along x."""
    first, seen = poses[0], floors.any(1)
    poses, floors = (poses[seen], floors[seen]) if seen.any() else (poses, floors + _UNSEEN)
    ways = np.einsum("nij,nj->ni", poses[:, :3, :3], floors)
    downs = ways / lengths(ways)[:, None]
    usual = downs @ np.median(downs, 0)
    up = -downs[usual >= _LEVEL * usual.max()].sum(0)
    ahead = np.cross(up, first[:3, 0])
    axes = np.array([ahead, np.cross(up, ahead), up])
    if lengths(axes).min() < 1e-6:
        return np.eye(4)
    axes /= lengths(axes)[:, None]
    height = np.median((poses[:, :3, 3] + ways) @ axes[2])
    return se3.rigid(axes, -np.r_[axes[:2] @ first[:3, 3], height])
