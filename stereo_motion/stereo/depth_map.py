"""A coarse disparity for the whole image, which shows the surfaces between the features.

It is an array of square cells, each with a disparity in px of the full image, or 0 for none.
"""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera

_CELL_ANGLE = 0.006  # rad: a person 10 m away is eight cells wide
_AGREEMENT_PX, _AGREEMENT_SHARE = 0.5, 0.05  # between a feature and its cell
_STEPS_PER_PX = 32
_LARGEST = 2**16 / _STEPS_PER_PX
NO_DEPTH_MAP = np.zeros((0, 0), np.float32)


def cell_size(camera: StereoCamera) -> int:
    """The side of a cell in px. It is even."""
    return 2 * max(round(camera.fx * _CELL_ANGLE / 2), 2)


def usable(depth_map: Array) -> Array:
    """The map with 0 for whatever is no disparity; it may have come over a network."""
    if not isinstance(depth_map, np.ndarray) or depth_map.ndim != 2 or depth_map.dtype.kind != "f":
        raise InputError("the depth map must be a 2-D array of floats")
    sane = (depth_map > 0) & (depth_map < _LARGEST)
    return np.where(sane, depth_map, 0).astype(np.float32, copy=False)


def as_image(depth_map: Array) -> Array:
    """The map in 16 bits, for the wire."""
    return np.rint(depth_map * _STEPS_PER_PX).clip(0, 2**16 - 1).astype(np.uint16)


def from_image(image: Array) -> Array:
    """The reverse of `as_image`."""
    return image * np.float32(1 / _STEPS_PER_PX)


def points(camera: StereoCamera, depth_map: Array, least: float) -> Array:
    """The points (3, N) in the cells whose disparity is over `least`."""
    cell, index = cell_size(camera), np.flatnonzero(depth_map > least)
    rows, columns = np.divmod(index.astype(np.int32), max(depth_map.shape[1], 1))
    xyz = np.empty((3, len(index)), np.float32)
    xyz[0], xyz[1] = columns, rows
    xyz[2] = camera.fx * camera.baseline / depth_map.take(index)
    # A cell holds the first of its two samples along the row.
    xyz[0] = (xyz[0] * cell + (cell / 4 - 0.5 - camera.cx)) * xyz[2] / camera.fx
    xyz[1] = (xyz[1] * cell + (cell / 2 - 0.5 - camera.cy)) * xyz[2] / camera.fy
    return xyz


def at(camera: StereoCamera, cells: Array, centres: Array) -> Array:
    """The entries of a map of cells at pixels (N, 2); beyond its rim, the nearest."""
    if not cells.size:
        return np.zeros(len(centres), cells.dtype)
    column, row = (centres / cell_size(camera)).astype(int).T
    return cells[row.clip(0, len(cells) - 1), column.clip(0, cells.shape[1] - 1)]


def bears_out(camera: StereoCamera, depth_map: Array, pixels: Array) -> Array:
    """Whether the map shows about the same disparity at each (u, v, disparity)."""
    shown = at(camera, depth_map, pixels[:, :2])
    return (shown > 0) & (np.abs(shown - pixels[:, 2]) < _AGREEMENT_PX + _AGREEMENT_SHARE * shown)
