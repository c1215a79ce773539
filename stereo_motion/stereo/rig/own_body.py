"""Find the parts of the vehicle that its camera sees: a deck, an arm, a bonnet.

They are near, reach in from the image's rim, and stay on their pixels while all that is behind
them moves. Each point that does so becomes a *mark*, and stays one for as long as the image
there looks the same. What lies between the marks is hidden.
"""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map, table
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig.model import flow_slopes

_REACH = 4.0  # m: a bonnet's end. A car ahead is farther, or does not keep to its pixels
_BACKDROP = 0.2  # the share of the points, farthest first, that stand for the world
_IN_FRONT = 2.0  # the body's disparity is at least this many times the backdrop's
_PINNED, _MOVED = 0.25, 0.6  # px from where a point was: tracking noise, and clearly more
_DEPTH_MEMORY_S = 60.0
_RADIUS = 0.06  # share of the image's diagonal: marks twice as far apart are still joined
_MARGIN = 3  # cells beyond the marks: a patch that reaches over the body's edge is half pinned
_SIDE, _SAME_LOOK = 7, 0.5  # px of a mark's patch, and its correlation
_MARK = np.dtype([("pixel", "f4", 3), ("look", "f4", _SIDE**2)])

WARNING = (
    "a part of the vehicle itself is in view, and moves with the camera; it is being ignored; to "
    "have it ignored from the first frame, give a mask, or aim the camera past it"
)


class OwnBody:
    """`cells` are those of a depth map, and true on the body. It is empty while none is known."""

    def __init__(self, camera: StereoCamera) -> None:
        self._camera, self._marks = camera, np.zeros(0, _MARK)
        self.cells = np.zeros((0, 0), bool)
        self._farthest = np.inf  # the least disparity that the backdrop has lately had

    def verify(self, image: Array) -> None:
        """Forget the marks at which the image has changed."""
        if len(self._marks):
            likeness = np.einsum(
                "np,np->n", _looks(image, self._marks["pixel"]), self._marks["look"]
            )
            if (likeness < _SAME_LOOK).any():
                self._marks = self._marks[likeness >= _SAME_LOOK]
                self._lay_out(image)

    def pinned(self, pixels: Array, strays: Array, dt: float) -> Array | None:
        """Which points are the body's, by how far (N, 2) they have strayed since one moment.

        None if it is too soon to tell.
        """
        disparity, way = pixels[:, 2], np.hypot(*strays.T)
        backdrop = disparity <= table.middle(disparity, _BACKDROP)
        farthest = max(float(table.middle(disparity[backdrop])), 1.0)
        self._farthest = min(self._farthest * np.exp(dt / _DEPTH_MEMORY_S), farthest)
        at_reach = self._camera.fx * self._camera.baseline / _REACH
        near = disparity > max(at_reach, _IN_FRONT * table.middle(disparity, _BACKDROP))
        if near.all() or min(table.middle(way[backdrop]), table.middle(way[~near])) < _MOVED:
            return None
        pinned = near & (way < _PINNED)
        if len(self._marks):
            return pinned
        # What moves where the view used to reach further has come in front of the world.
        if pinned.sum() < 2 * FEWEST_POINTS or farthest > _IN_FRONT * self._farthest:
            return np.zeros_like(pinned)
        return None if self._one_motion_explains(pixels, strays, pinned, backdrop) else pinned

    def add(self, pixels: Array, image: Array) -> None:
        """Make marks of these points."""
        marks = np.zeros(len(pixels), _MARK)
        marks["pixel"], marks["look"] = pixels, _looks(image, pixels)
        self._marks = table.join(self._marks, marks)
        self._lay_out(image)

    def _one_motion_explains(
        self, pixels: Array, strays: Array, pinned: Array, backdrop: Array
    ) -> bool:
        """Whether it is all one world, as when the camera circles something near."""
        camera, rows = self._camera, pinned | backdrop
        scale = (camera.fx, camera.fy, camera.fx * camera.baseline)
        slopes = flow_slopes(*((pixels[rows] - (camera.cx, camera.cy, 0)) / scale).T)[:2]
        strays, moved = strays[rows].T, backdrop[rows]
        way = table.middle(np.hypot(*strays[:, moved]))
        weights = np.where(moved, _MOVED / way, 1)
        system = (slopes * weights).transpose(0, 2, 1).reshape(-1, 6)
        step = np.linalg.lstsq(system, (strays * weights).ravel(), rcond=None)[0]
        left_over = np.hypot(*(strays - step @ slopes))
        return bool(table.middle(left_over[moved]) < way / 3)

    def _lay_out(self, image: Array) -> None:
        """Hide what lies between the marks, and forget those that are not joined to the rim."""
        cell = depth_map.cell_size(self._camera)
        marked = np.zeros([side // cell for side in image.shape], np.uint8)
        columns, rows = (self._marks["pixel"][:, :2] / cell).astype(int).T
        places = rows.clip(max=marked.shape[0] - 1), columns.clip(max=marked.shape[1] - 1)
        marked[places] = 1
        side = 2 * int(_RADIUS * np.hypot(*marked.shape)) + 1
        around = cv2.dilate(marked, np.ones((side, side), np.uint8))
        count, labels = cv2.connectedComponents(around)
        parts, attached = labels.astype(int), np.zeros(count, bool)
        attached[np.r_[parts[0], parts[-1], parts[:, 0], parts[:, -1]]] = True
        attached &= np.bincount(parts[places], minlength=count) >= FEWEST_POINTS
        self._marks, side = self._marks[attached[parts[places]]], max(side - 2 * _MARGIN, 1)
        between = cv2.erode(attached[parts].view(np.uint8), np.ones((side, side), np.uint8))
        self.cells = between > 0 if len(self._marks) else np.zeros((0, 0), bool)


def _looks(image: Array, pixels: Array) -> Array:
    """The patches (N, pixels) around points, at zero mean and unit norm."""
    u, v = np.rint(pixels[:, :2]).astype(int).T - _SIDE // 2
    looks = sliding_window_view(image, (_SIDE, _SIDE))[v, u].reshape(len(u), -1)
    looks = looks - looks.mean(axis=1, keepdims=True)
    return looks / np.sqrt(np.einsum("np,np->n", looks, looks) + 1e-3)[:, None]
