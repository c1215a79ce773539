"""The view from above, in which upright surfaces pile up and floors spread too thin to show.

Points are (3, N) in level axes: right, down and ahead. The plan's columns are directions, as the
depth map's are, and its rows are a fixed step in depth plus the depth's noise apart.
"""

import cv2
import numpy as np

from stereo_motion.arrays import Array

_DEPTH_STEP = 0.12  # m
_WIDEST_TANGENT = 1.5
_THINNEST = 0.2  # m of surface in a cell
_VALLEY, _AROUND = 0.4, np.ones((7, 7), np.uint8)  # a cell under this share of those parts piles
_BLUR = np.array([0.5, 1, 0.5], np.float32)
_FEATURE_SLACK = np.ones((3, 5), np.uint8)  # cells: features are noisier than the map


class Plan:
    """The piles that `points` make. `owner` is the pile of each; pile 0 is all that is in none."""

    def __init__(self, points: Array, cell_angle: float, noise_at_1m: float) -> None:
        self._cell_angle, self._ratio = cell_angle, float(np.sqrt(noise_at_1m / _DEPTH_STEP))
        row, column = self._cells(points)
        shape = (row.max(initial=0) + 3, column.max(initial=0) + 4)
        cell = row * shape[1] + column
        metres = np.bincount(cell, points[2] * cell_angle, shape[0] * shape[1]).reshape(shape)
        height = cv2.sepFilter2D(metres.astype(np.float32), -1, _BLUR / 2, _BLUR)
        solid = height > np.maximum(_VALLEY * cv2.dilate(height, _AROUND), _THINNEST)
        piles, self._piles = cv2.connectedComponents(solid.view(np.uint8), connectivity=4)
        self.owner = self._piles.take(cell).astype(int)
        self.samples = np.bincount(self.owner, minlength=piles)

    def mean(self, values: Array) -> Array:
        """Each pile's mean of one value a point."""
        return np.bincount(self.owner, values, len(self.samples)) / np.maximum(self.samples, 1)

    def extent(self, values: Array, mean: Array) -> Array:
        """The length of an even spread with each pile's variance."""
        return np.sqrt(12 * np.abs(self.mean(values * values) - mean**2))

    def find(self, points: Array, chosen: Array) -> Array:
        """For other points, which of the `chosen` piles they are on or just beside, or -1."""
        numbered = (np.cumsum(chosen) * chosen).astype(np.uint16)[self._piles]
        numbered = np.where(self._piles > 0, numbered, cv2.dilate(numbered, _FEATURE_SLACK))
        row, column = self._cells(points)
        rows, columns = numbered.shape
        return numbered[row.clip(max=rows - 1), column.clip(max=columns - 1)].astype(int) - 1

    def _cells(self, points: Array) -> tuple[Array, Array]:
        # The integral of 1 / (step + noise z^2).
        ahead = np.maximum(points[2], 0.05)
        row = np.arctan(ahead * self._ratio) / (self._ratio * _DEPTH_STEP)
        tangent = (points[0] / ahead).clip(-_WIDEST_TANGENT, _WIDEST_TANGENT) + _WIDEST_TANGENT
        return row.astype(int), (tangent / self._cell_angle).astype(int)
