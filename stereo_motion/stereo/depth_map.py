"""A coarse disparity for the whole image, which shows the surfaces between the features.

It is an array of square cells, each with a disparity in px of the full image, or 0 for none.
"""

from typing import Any

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of

_CELL_ANGLE = 0.006  # rad: a person 10 m away is eight cells wide
NOISE = 0.2  # px: the standard deviation of a cell's disparity
NEAREST = 0.1  # m: what is nearer, or behind the camera, is projected as if it were here
_TOLERANCE_SHARE = 0.03
# Fibonacci's lattice has no two places in one row, whose points would lie on many planes at once.
_LATTICE = np.outer(np.arange(144), (1, 89)) % 144 / 144
_AMID = np.ones((7, 3), np.uint8)
_STEPS_PER_PX = 32
_LARGEST = 2**16 / _STEPS_PER_PX
NO_DEPTH_MAP = np.zeros((0, 0), np.float32)


def cell_size(camera: StereoCamera) -> int:
    """The side of a cell in px. It is even."""
    return 2 * max(round(camera.fx * _CELL_ANGLE / 2), 2)


def cell_centre(cell: int) -> tuple[float, float]:
    """The pixel that the first cell stands for. It holds the first of two samples along the row."""
    return cell / 4 - 0.5, cell / 2 - 0.5


def tolerance(disparity: Any) -> Any:
    """By how much two measurements of a surface at this disparity may differ."""
    return 1.5 * NOISE + _TOLERANCE_SHARE * disparity


def usable(depth_map: Array) -> Array:
    """The map with 0 for whatever is no disparity; it may have come over a network."""
    if not isinstance(depth_map, np.ndarray) or depth_map.ndim != 2 or depth_map.dtype.kind != "f":
        raise InputError("the depth map must be a 2-D array of floats")
    if depth_map.size and depth_map.min() >= 0 and depth_map.max() < _LARGEST:
        return depth_map.astype(np.float32, copy=False)
    sane = (depth_map > 0) & (depth_map < _LARGEST)
    return np.where(sane, depth_map, 0).astype(np.float32, copy=False)


def as_image(depth_map: Array) -> Array:
    """The map in 16 bits, for the wire."""
    return np.rint(depth_map * _STEPS_PER_PX).clip(0, 2**16 - 1).astype(np.uint16)


def from_image(image: Array) -> Array:
    """The reverse of `as_image`."""
    return image * np.float32(1 / _STEPS_PER_PX)


@twin_of("points_below")
def points_below(
    camera: StereoCamera, depth_map: Array, cell: int, least: float, level: Array, ceiling: float
) -> Array:
    """The points (3, N) of the cells whose disparity is over `least`, in `level` axes.

    Only those under the `ceiling`, which is a y and so counts downwards.
    """
    index = np.flatnonzero(depth_map > least)
    rows, columns = np.divmod(index.astype(np.int32), max(depth_map.shape[1], 1))
    xyz = np.empty((3, len(index)), np.float32)
    xyz[0], xyz[1] = columns, rows
    xyz[2] = camera.fx * camera.baseline / depth_map.take(index)
    # A cell holds the first of its two samples along the row.
    xyz[0] = (xyz[0] * cell + (cell / 4 - 0.5 - camera.cx)) * xyz[2] / camera.fx
    xyz[1] = (xyz[1] * cell + (cell / 2 - 0.5 - camera.cy)) * xyz[2] / camera.fy
    levelled = level.astype(np.float32) @ xyz
    return levelled.compress(levelled[1] > ceiling, axis=1)


def grid_points(camera: StereoCamera, depth_map: Array) -> Array:
    """The points (N, 3) of some cells all over it, where those lie amid a measured surface.

    A thin band of cells is an outline, and along a level one the disparity is anyone's guess.
    """
    if not depth_map.size:
        return np.zeros((0, 3))
    cell, cells = cell_size(camera), (_LATTICE * depth_map.shape).astype(int).T
    rows, columns = cells[:, cv2.erode(depth_map, _AMID)[tuple(cells)] > 0]
    pixels = np.array([columns * cell, rows * cell, depth_map[rows, columns]]).T
    return camera.triangulate(pixels + np.array([*cell_centre(cell), 0]))


def at(camera: StereoCamera, cells: Array, centres: Array) -> Array:
    """The entries of a map of cells at pixels (N, 2); beyond its rim, the nearest."""
    if not cells.size:
        return np.zeros(len(centres), cells.dtype)
    return cells.take(cell_index(centres, cell_size(camera), cells.shape))


@twin_of("cell_index")
def cell_index(centres: Array, cell: float, shape: tuple[int, ...]) -> Array:
    """The flat index of each pixel (N, 2) among square cells; beyond their rim, the nearest."""
    column, row = np.fmax(centres.T[:2].astype(np.float32) / np.float32(cell), 0)
    row, column = np.minimum(row, shape[0] - 1), np.minimum(column, shape[1] - 1)
    return row.astype(int) * shape[1] + column.astype(int)


def bears_out(camera: StereoCamera, depth_map: Array, pixels: Array) -> Array:
    """Whether the map shows about the same disparity at each (u, v, disparity)."""
    shown = at(camera, depth_map, pixels[:, :2])
    return (shown > 0) & (np.abs(shown - pixels[:, 2]) < 1.67 * tolerance(shown))
