"""What is kept of a snapshot: static corners with their descriptors, and a thumbnail with depth."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from stereo_motion.arrays import Array, lengths
from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.geometry.depth_camera import DISPARITY_AT_1M
from stereo_motion.stereo import Snapshot, depth_map

# `noise` is that of a corner's direction, in radians.
CORNER = np.dtype([("point", "<f4", 3), ("noise", "<f4"), ("descriptor", "u1", 32)])
NEARNESS_NOISE = depth_map.NOISE / DISPARITY_AT_1M  # of 1 / depth
HIDDEN = 0  # a thumbnail's grey where something moved
# Focal lengths in px. Every camera is reduced to them, so a view's cost follows its field alone.
_CORNER_FOCAL, THUMBNAIL_FOCAL = 400.0, 85.0
_SMALLEST, _LARGEST = 22, 1000  # px along a thumbnail's side
# ORB's: corners kept; its pyramid; px left out at the rim; and FAST's threshold.
_CORNERS, _LEVELS, _SCALE, _RIM, _FAST = 500, 4, 1.3, 16, 10
_TILES, _SURPLUS = 6, 3  # along each side; and the corners found for each that is kept
# One step is this share of the scene's depth, or this turn in radians. Keyframes are a step apart.
_STEP_SHARE, _STEP_TURN, _LEAST_DEPTH = 0.25, 0.3, 1.0


@dataclass(frozen=True, eq=False)
class View:
    """`grey` and `nearness` (1 / depth, or 0) are the thumbnail, with its principal `centre`."""

    corners: Array
    grey: Array
    nearness: Array
    centre: Array

    @property
    def camera(self) -> StereoCamera:
        """The thumbnail's, with a baseline that makes `nearness` its disparity."""
        x, y = self.centre.tolist()
        return StereoCamera(THUMBNAIL_FOCAL, THUMBNAIL_FOCAL, x, y, 1 / THUMBNAIL_FOCAL)

    @cached_property
    def depth(self) -> float:
        """That of the nearer things, in metres: they decide how soon the view changes."""
        measured = self.nearness[self.nearness > 0].astype(np.float32)
        return max(1 / float(np.percentile(measured, 75)) if len(measured) else 0, _LEAST_DEPTH)

    def points(self) -> Array:
        """(N, 3): the thumbnail's pixels that have a depth."""
        v, u = self.nearness.nonzero()
        return self.camera.triangulate(np.column_stack([u, v, self.nearness[v, u]]).astype(float))

    def steps(self, motions: Array) -> Array:
        """By how many steps each motion (..., 4, 4) changes this view."""
        twists = se3.log(motions)
        return self.steps_of(lengths(twists[..., :3]), lengths(twists[..., 3:]))

    def steps_of(self, metres: Array, radians: Array) -> Array:
        """The same for a distance and an angle."""
        return np.hypot(metres / (_STEP_SHARE * self.depth), radians / _STEP_TURN)


def describe(snapshot: Snapshot) -> View:
    """The view of a snapshot."""
    lens, depth = snapshot.lens, snapshot.depth
    scale = THUMBNAIL_FOCAL / np.array([lens.fx, lens.fy])
    if not _SMALLEST <= (scale * lens.size).min() <= (scale * lens.size).max() <= _LARGEST:
        raise InputError(f"a map needs a field of view of 15 to 160 degrees, which {lens} has not")
    grey = np.maximum(_resized(snapshot.image, scale, cv2.INTER_AREA), HIDDEN + 1)
    v, u = (
        np.minimum((np.arange(count) + 0.5) / factor, side - 1).astype(int)
        for count, factor, side in zip(grey.shape, scale[::-1], depth.shape, strict=True)
    )
    grey[snapshot.mask[v][:, u] > 0] = HIDDEN
    small = depth[v][:, u]
    nearness = ((small > 0) / np.maximum(small, depth_map.NEAREST)).astype(np.float16)
    centre = (np.array([lens.cx, lens.cy]) + 0.5) * scale - 0.5
    return View(_corners(snapshot), grey, nearness, centre)


def _resized(image: Array, scale: Array, how: int) -> Array:
    return cv2.resize(image, None, fx=scale[0], fy=scale[1], interpolation=how)


def _corners(snapshot: Snapshot) -> Array:
    """ORB's corners where there is depth, spread over the image."""
    lens = snapshot.lens
    scale = np.minimum(_CORNER_FOCAL / np.array([lens.fx, lens.fy]), 1)
    image = _resized(snapshot.image, scale, cv2.INTER_AREA)
    allowed = _resized((snapshot.depth > 0) * np.uint8(255), scale, cv2.INTER_NEAREST)
    orb = cv2.ORB.create(_SURPLUS * _CORNERS, _SCALE, _LEVELS, _RIM, fastThreshold=_FAST)
    found = sorted(orb.detect(image, allowed), key=lambda corner: -corner.response)
    if not found:
        return np.zeros(0, CORNER)
    # Each tile's best comes before any tile's second, or one poster would get them all.
    tiles = (np.array(cv2.KeyPoint.convert(found)) * _TILES // image.shape[::-1]) @ (1, _TILES)
    by_tile, rank = tiles.argsort(kind="stable"), np.empty(len(found), int)
    rank[by_tile] = np.arange(len(found)) - tiles[by_tile].searchsorted(tiles[by_tile])
    kept, descriptors = orb.compute(
        image, [found[i] for i in rank.argsort(kind="stable")[:_CORNERS]]
    )
    if not kept:
        return np.zeros(0, CORNER)
    size = _SCALE ** np.array([corner.octave for corner in kept])[:, None]
    pixels = (cv2.KeyPoint.convert(kept) + size / 2) / scale - 0.5
    u, v = np.rint(pixels).astype(int).T
    rays = np.c_[(pixels - (lens.cx, lens.cy)) / (lens.fx, lens.fy), np.ones(len(kept))]
    corners = np.zeros(len(kept), CORNER)
    corners["point"], corners["descriptor"] = rays * snapshot.depth[v, u, None], descriptors
    corners["noise"] = size[:, 0] / (2 * lens.fx * scale[0])
    return corners[corners["point"][:, 2] > depth_map.NEAREST]
