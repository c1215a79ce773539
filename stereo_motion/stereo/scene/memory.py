"""A short memory of the scene: a few earlier frames, each with its pose, depth map and image.

A surface is *new* if an earlier frame saw past it, and *background* if one saw it in the same
place and it was no object's. Dynablox (Schmid et al.) and ReFusion (Palazzolo et al.) find what
moves in this way too.
"""

from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.stereo import depth_map

_NONE = np.float32(1e6)
_LONGEST_S = 2.0
_SETTLED_S = 0.6  # in less time, someone who walks towards the camera seems not to have moved
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(eq=False)
class View:
    """One frame. `on_objects` marks the cells of its depth map that were not the static scene."""

    time: float
    pose: Array  # world from camera
    disparity: Array
    images: Array  # as in `Features`
    on_objects: Array = field(init=False)

    def __post_init__(self) -> None:
        self.on_objects = np.zeros(self.disparity.shape, bool)

    @cached_property
    def nearest(self) -> Array:
        """The largest disparity around each cell, or 0."""
        return cv2.dilate(self.disparity, _NEIGHBOURS) if self.disparity.size else self.disparity

    @cached_property
    def limits(self) -> Array:
        """Two disparities a cell: anything over the first is new, and between them, background."""
        farthest = cv2.erode(np.where(self.disparity > 0, self.disparity, _NONE), _NEIGHBOURS)
        farthest[cv2.dilate(self.on_objects.view(np.uint8), _NEIGHBOURS) > 0] = _NONE
        free = (self.nearest + 1.5 * depth_map.tolerance(self.nearest)) * (self.nearest > 0)
        return cv2.merge([free, farthest - depth_map.tolerance(farthest)])


def pixel_transform(camera: StereoCamera, motion: Array) -> Array:
    """The 4x4 homography by which a rigid `motion` moves pixels (u, v, disparity)."""
    projection = np.array(
        [
            [camera.fx, 0, camera.cx, 0],
            [0, camera.fy, camera.cy, 0],
            [0, 0, 0, camera.fx * camera.baseline],
            [0, 0, 1, 0],
        ]
    )
    return projection @ motion @ np.linalg.inv(projection)


class SceneMemory:
    """The `views`, newest first. Each is about twice as old as the one before it."""

    def __init__(self, camera: StereoCamera) -> None:
        self.camera = camera
        self.views: list[View] = []
        cell = depth_map.cell_size(camera)
        self._pixel_from_cell = np.diag([cell, cell, 1.0, 1.0])
        self._pixel_from_cell[:2, 3] = depth_map.cell_centre(cell)

    def clear(self) -> None:
        """Compare no later frame with an earlier one."""
        self.views = []

    def remember(self, view: View) -> None:
        """Add a view, and drop one whose neighbours are close enough in age to stand in for it."""
        views = [view, *(each for each in self.views if view.time - each.time < _LONGEST_S)]
        for number in range(len(views) - 2, 0, -1):
            younger, older = (view.time - views[number + step].time for step in (-1, 1))
            if older < 2.5 * younger:
                del views[number]
        self.views = views

    def compare(self, view: View) -> tuple[Array, Array]:
        """Which cells of this view are new, and which are background."""
        shape = view.disparity.shape
        new, background = np.zeros(shape, bool), np.zeros(shape, bool)
        earlier = [each for each in self.views if each.disparity.size][-2:]
        if not earlier or not view.disparity.size:
            return new, background
        cells = np.empty((*shape, 3), np.float32)
        cells[..., 0], cells[..., 1] = np.arange(shape[1]), np.arange(shape[0])[:, None]
        cells[..., 2] = view.disparity
        for each in earlier:
            transform = pixel_transform(self.camera, se3.invert(each.pose) @ view.pose)
            transform = np.linalg.solve(self._pixel_from_cell, transform @ self._pixel_from_cell)
            column, row, expected = cv2.split(cv2.perspectiveTransform(cells, transform))
            free, solid = cv2.split(cv2.remap(each.limits, column, row, cv2.INTER_NEAREST))
            new |= (expected > free) & (free > 0)
            if view.time - each.time > _SETTLED_S:
                background |= (solid < expected) & (expected < free)
        known = view.disparity > 0
        new = _by_majority(new & known, known)
        return new, _by_majority(background & known & ~new, known) & ~new


def _by_majority(cells: Array, known: Array) -> Array:
    """The `known` cells among whose known neighbours most are so. One cell alone is often noise."""
    lead = cv2.boxFilter(cells * np.int16(2) - known, -1, (3, 5), normalize=False)
    return known & (lead > 0)
