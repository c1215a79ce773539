"""Find the parts of the vehicle that its camera sees: a deck, an arm, a bonnet.

They are near, reach in from the image's rim, and stay on their pixels while all that is behind
them moves. Each point that does so becomes a *mark*, and stays one for as long as the image
there looks the same. What lies between the marks is hidden.
"""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stereo_motion.arrays import Array, how_many, lengths
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map, table
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig.model import flow_slopes

_REACH = 4.0  # m: a bonnet's end. A car ahead is farther, or does not keep to its pixels
_BACKDROP = 0.2  # the share of the points, farthest first, that stand for the world
_IN_FRONT = 2.0  # the body's disparity is at least this many times the backdrop's
_AS_NEAR = 0.8  # share of the disparity of the farthest marks
STILL, _MOVED = 0.25, 0.4  # px from where a point was: tracking noise, and more
# The body trembles by less than this share of the world's way, and than this many px.
_PINNED_SHARE, _PINNED_PX = 1 / 3, 0.5
_EXPLAINED = 0.5  # a motion explains points if it leaves less than this share of their way
_FARTHEST_WAY = 5.0  # times the median: what has gone further is a mover or a false match
_LONGEST_PASSING_S = 15.0  # for which a train may fill the view of a camera at rest
_WIDER_THAN_A_WALKER = 0.3  # rad that what moves must span, to be the world
_RADIUS = 0.06  # share of the image's diagonal: marks twice as far apart are still joined
_MARGIN = 2  # cells beyond the marks: a patch that reaches over the body's edge is half pinned
_SIDE, _SAME_LOOK = 7, 0.5  # px of a mark's patch, and its correlation
_MARK = np.dtype([("pixel", "f4", 3), ("look", "f4", _SIDE**2)])


class OwnBody:
    """`cells` are those of a depth map, and true on the body. It is empty while none is known."""

    def __init__(self, camera: StereoCamera) -> None:
        self._camera, self._marks = camera, np.zeros(0, _MARK)
        self.cells = self._around = np.zeros((0, 0), bool)
        self._since_rest = np.inf  # s since the backdrop stood still

    def verify(self, image: Array) -> None:
        """Forget the marks at which the image has changed."""
        if len(self._marks):
            likeness = np.einsum(
                "np,np->n", _looks(image, self._marks["pixel"]), self._marks["look"]
            )
            if (likeness < _SAME_LOOK).any():
                self._marks = self._marks[likeness >= _SAME_LOOK]
                self._lay_out(image)

    def pinned(self, pixels: Array, strays: Array, rested: Array, dt: float) -> Array | None:
        """Which points are the body's, or None if it is too soon to tell.

        `strays` (N, 2) are their ways since one moment. The `rested` have at some time stood still.
        """
        disparity, way = pixels[:, 2], lengths(strays)
        at_backdrop = table.middle(disparity, _BACKDROP)
        at_reach = self._camera.fx * self._camera.baseline / _REACH
        backdrop, near = (
            disparity <= at_backdrop,
            disparity > max(at_reach, _IN_FRONT * at_backdrop),
        )
        is_still = table.middle(way[backdrop]) < STILL
        self._since_rest = 0 if is_still else self._since_rest + dt
        if how_many(near) == len(near) or (moved := table.middle(way[~near])) < _MOVED:
            return None
        pinned = near & (way < min(_PINNED_SHARE * moved, _PINNED_PX))
        if len(self._marks):
            return pinned
        if how_many(pinned) < 2 * FEWEST_POINTS:
            return np.zeros(len(pinned), bool)
        # Where a turn cancels the travel, a patch of the world stands still too. But then most of
        # what is as near does not.
        as_near = disparity > _AS_NEAR * table.middle(disparity[pinned])
        if 2 * how_many(pinned & as_near) < how_many(as_near):
            return np.zeros_like(pinned)
        # What moves, and is not what stood still just now, has come in front of the world.
        movers = rested[backdrop & (way > STILL)]
        passing = self._since_rest < _LONGEST_PASSING_S and 2 * movers.sum() < len(movers)
        sweeping = pixels[~near & (way >= moved), 0]
        width = (table.middle(sweeping, 0.9) - table.middle(sweeping, 0.1)) / self._camera.fx
        if passing or width < _WIDER_THAN_A_WALKER:
            return np.zeros_like(pinned)
        # The backdrop must move as one, and the world not as one with them, as if
        # the camera circled them.
        is_proved = self._is_explained(pixels, strays, backdrop, backdrop)
        is_proved &= not self._is_explained(pixels, strays, ~near, ~near | pinned)
        return pinned if is_proved else None

    def holds(self, pixels: Array) -> Array:
        """Which (u, v, disparity) lie beside the marks, and as near: on the body's outline."""
        if not len(self._marks):
            return np.zeros(len(pixels), bool)
        as_near = pixels[:, 2] > _AS_NEAR * table.middle(self._marks["pixel"][:, 2], _BACKDROP / 4)
        return as_near & depth_map.at(self._camera, self._around, pixels[:, :2])

    def add(self, pixels: Array, image: Array) -> None:
        """Make marks of these points."""
        marks = np.zeros(len(pixels), _MARK)
        marks["pixel"], marks["look"] = pixels, _looks(image, pixels)
        self._marks = table.join(self._marks, marks)
        self._lay_out(image)

    def _is_explained(self, pixels: Array, strays: Array, moved: Array, fitted: Array) -> bool:
        """Whether the ways of the `moved` points follow from the motion of all the `fitted`."""
        camera, ways = self._camera, lengths(strays)
        way = max(float(table.middle(ways[moved])), 1e-3)
        rows = fitted & (~moved | (ways < _FARTHEST_WAY * way))
        scale = (camera.fx, camera.fy, camera.fx * camera.baseline)
        slopes = flow_slopes(*((pixels[rows] - (camera.cx, camera.cy, 0)) / scale).T)[:2]
        strays, moved = strays[rows].T, moved[rows]
        weights = np.where(moved, min(_PINNED_PX / way, 1), 1)
        system = (slopes * weights).transpose(0, 2, 1).reshape(-1, 6)
        step = np.linalg.lstsq(system, (strays * weights).ravel(), rcond=None)[0]
        return bool(table.middle(np.hypot(*(strays - step @ slopes))[moved]) < _EXPLAINED * way)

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
        self._around = attached[parts]
        between = cv2.erode(self._around.view(np.uint8), np.ones((side, side), np.uint8))
        self.cells = between > 0 if len(self._marks) else np.zeros((0, 0), bool)


def _looks(image: Array, pixels: Array) -> Array:
    """The patches (N, pixels) around points, at zero mean and unit norm."""
    u, v = np.rint(pixels[:, :2]).astype(int).T - _SIDE // 2
    looks = sliding_window_view(image, (_SIDE, _SIDE))[v, u].reshape(len(u), -1)
    looks = looks - looks.mean(axis=1, keepdims=True)
    return looks / np.sqrt(np.einsum("np,np->n", looks, looks) + 1e-3)[:, None]
