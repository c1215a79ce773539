"""The view from above, in which upright surfaces pile up and floors spread too thin to show.

Points are (3, N) in level axes: right, down and ahead. The plan's columns are directions, as the
depth map's are, and its rows are a fixed step in depth plus the depth's noise apart.
"""

from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.arrays import Array, clip
from stereo_motion.kernels import twin_of

_DEPTH_STEP = 0.12  # m
# A layer is empty under this share of its pile, and inner within this share of its median.
_LAYERS, _EMPTY, _INNER = 8, 0.015, 0.4
_WIDEST_TANGENT = 1.5
_AROUND = np.ones((7, 7), np.uint8)
_BLUR = np.array([0.5, 1, 0.5], np.float32)
_FEATURE_SLACK = np.ones((3, 5), np.uint8)  # cells: features are noisier than the map


class _Solid(NamedTuple):
    valley: float = 0.4  # a cell under this share of the highest around it parts piles
    thinnest: float = 0.2  # m of surface in a cell


class Piles(NamedTuple):
    """One entry a pile. An extent is the length of an even spread with the pile's variance."""

    samples: Array
    right: Array  # the means
    down: Array
    ahead: Array
    tangent: Array
    height: Array  # the extents
    length: Array
    tangent_extent: Array


class Plan:
    """The piles that `points` make. Pile 0 stands for none, and is empty."""

    def __init__(self, points: Array, areas: Array, cell_angle: float, noise_at_1m: float) -> None:
        self._cell_angle, self._ratio = cell_angle, (noise_at_1m / _DEPTH_STEP) ** 0.5
        self._points, (row, column) = points, self._cells(points)
        shape = (row.max(initial=0) + 3, column.max(initial=0) + 4)
        self._piles, self._owner, self._count = _pile_up(
            row,
            column,
            areas / (np.maximum(points[2], 0.05) * np.float32(cell_angle)),
            shape,
            _Solid(),
        )

    def piles(self) -> Piles:
        """Their measures."""
        return Piles(*_moments(self._owner, self._count, self._points))

    def stacked(self, piles: Piles) -> Array:
        """Which piles are one body above another: much lies on either side of an empty layer."""
        layer = np.maximum(piles.height / _LAYERS, 2 * self._cell_angle * piles.ahead) + 1e-6
        owner, sides = self._owner, 2 * _LAYERS
        level = (self._points[1] - piles.down.take(owner)) / layer.take(owner) + _LAYERS
        index = owner * sides + clip(level, 0, sides - 1).astype(int)
        counts = np.bincount(index, minlength=self._count * sides).reshape(-1, sides)
        shares = counts / np.maximum(piles.samples, 1)[:, None]
        return ((shares < _EMPTY) & (np.abs(shares.cumsum(axis=1) - 0.5) < _INNER)).any(axis=1)

    def find(self, points: Array, chosen: Array) -> Array:
        """For other points, which of the `chosen` piles they are on or just beside, or -1."""
        return _find(self._piles, chosen.cumsum() * chosen, *self._cells(points)) - 1

    def _cells(self, points: Array) -> tuple[Array, Array]:
        # The integral of 1 / (step + noise z^2).
        ahead = np.maximum(points[2], 0.05)
        row = np.arctan(ahead * self._ratio) / (self._ratio * _DEPTH_STEP)
        tangent = clip(points[0] / ahead, -_WIDEST_TANGENT, _WIDEST_TANGENT)
        return row.astype(np.intc), ((tangent + _WIDEST_TANGENT) / self._cell_angle).astype(np.intc)


@twin_of("pile_up")
def _pile_up(
    row: Array, column: Array, metres: Array, shape: tuple[int, int], solid: _Solid
) -> tuple[Array, Array, int]:
    """The pile of each cell and of each point, and how many there are."""
    cell = row * shape[1] + column
    plan = np.bincount(cell, metres, shape[0] * shape[1]).reshape(shape).astype(np.float32)
    height = cv2.sepFilter2D(plan, -1, _BLUR / 2, _BLUR, borderType=cv2.BORDER_CONSTANT)
    is_solid = height > np.maximum(solid.valley * cv2.dilate(height, _AROUND), solid.thinnest)
    count, piles = cv2.connectedComponents(is_solid.view(np.uint8), connectivity=4)
    return piles, piles.take(cell).astype(int), count


@twin_of("pile_moments")
def _moments(owner: Array, count: int, points: Array) -> Array:
    owner, (x, y, z) = owner[owner > 0], points[:, owner > 0].astype(float)
    samples, tangent = np.bincount(owner, minlength=count), x / np.maximum(z, 0.05)

    def mean(values: Array) -> Array:
        return np.bincount(owner, values, count) / np.maximum(samples, 1)

    means = [mean(each) for each in (x, y, z, tangent)]
    extents = np.sqrt(
        12 * np.abs([mean(each * each) for each in (y, z, tangent)] - np.square(means[1:]))
    )
    return np.array([samples, *means, *extents])


@twin_of("find_piles")
def _find(piles: Array, numbers: Array, row: Array, column: Array) -> Array:
    numbered = numbers.astype(np.uint16)[piles]
    numbered = np.where(piles > 0, numbered, cv2.dilate(numbered, _FEATURE_SLACK))
    return numbered[row.clip(0, len(piles) - 1), column.clip(0, piles.shape[1] - 1)].astype(int)
