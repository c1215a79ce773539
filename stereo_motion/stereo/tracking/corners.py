"""Choose corners: evenly over the image, and closer together where they are asked for."""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.table import rank_in_group
from stereo_motion.stereo.tracking import patches

DENSEST = 2  # the spacing can be halved this often
MARGIN = patches.RADIUS + 2
_ENOUGH = 0.8  # lasting tracks, as a share of the most cells
_WEAKEST = 1e-4  # smaller eigenvalue, in OpenCV's units: about 1.3 grey levels a pixel


def detect(half: Array, hidden: float = 0.0) -> Array:
    """Shi-Tomasi corners (N, 2) of a half-size image in full-size pixels, strongest first.

    The more of the image is `hidden`, the weaker the corners that must do in the rest.
    """
    strength = cv2.cornerMinEigenVal(half, 3)
    weakest = _WEAKEST * max(1 - hidden, 0.5) ** 2
    peaks = strength >= np.maximum(cv2.dilate(strength, np.ones((3, 3), np.uint8)), weakest)
    rim = MARGIN // 2 + 1
    peaks[:rim] = peaks[-rim:] = peaks[:, :rim] = peaks[:, -rim:] = False
    index = np.flatnonzero(peaks)
    index = index[np.argsort(-strength.ravel()[index])]
    return 2 * np.stack(np.divmod(index, half.shape[1])[::-1], axis=1)


class Grid:
    """Square cells, one feature wanted in each; a cell at density n is split n times."""

    def __init__(self, size: tuple[int, int], cells: int) -> None:
        self._size, self._most_cells, self._cells = size, cells, float(cells)
        self._lay_out()

    def adapt(self, lasting: int, hidden: float = 0.0) -> None:
        """Widen the cells while more tracks are `lasting` than accuracy needs, and go back.

        None are spent on the share of the image that is `hidden`.
        """
        change = np.clip(_ENOUGH * self._most_cells / max(lasting, 1), 0.8, 2) ** 0.3
        self._cells = min(max(self._cells * change, self._most_cells / 2), self._most_cells)
        self._lay_out(1 - hidden)

    def _lay_out(self, share: float = 1.0) -> None:
        width, height = self._size
        self.spacing = max((share * width * height / self._cells) ** 0.5, 8.0)
        self._fine = self.spacing / 2**DENSEST
        self._shape = (int(height / self._fine) + 1, int(width / self._fine) + 1)

    def _fine_cells(self, centres: Array) -> tuple[Array, Array]:
        column, row = (centres / self._fine).astype(int).T
        return row, column

    def _keys(self, centres: Array, density: Array | int) -> Array:
        row, column = self._fine_cells(centres)
        shift = DENSEST - density
        return ((row >> shift) * self._shape[1] + (column >> shift)) * (DENSEST + 1) + density

    def density(self, spacing: Array) -> Array:
        """The density that comes nearest to each spacing in px; 0 stands for the usual."""
        halvings = self.spacing / 2 ** (np.arange(DENSEST) + 0.5)
        return (spacing > 0) * (spacing[:, None] < halvings).sum(axis=1)

    def density_map(self, centres: Array, density: Array) -> Array:
        """The density wanted in each finest cell: what points nearby ask for."""
        wanted = np.zeros(self._shape, np.uint8)
        for level in range(1, DENSEST + 1):
            wanted[self._fine_cells(centres[density == level])] = level
        return cv2.dilate(wanted, np.ones((5, 5), np.uint8))

    def densest_on(self, cells: Array, cell: int) -> Array:
        """A density map that is highest on a mask of cells of that many px."""
        scale = cell / self._fine
        warp = np.array([[scale, 0, (scale - 1) / 2], [0, scale, (scale - 1) / 2]])
        return DENSEST * cv2.warpAffine(
            cells.view(np.uint8), warp, self._shape[::-1], flags=cv2.INTER_NEAREST
        )

    def crowding(self, centres: Array, wanted: Array) -> Array:
        """For each point, how many earlier ones share its cell."""
        density = wanted[self._fine_cells(centres)].astype(int)
        return rank_in_group(self._keys(centres, density))

    def fill(self, corners: Array, taken: Array, wanted: Array, extra: int) -> Array:
        """The best corner of each empty cell; of those in split cells, at most `extra`."""
        occupied = np.zeros(self._shape[0] * self._shape[1] * (DENSEST + 1), bool)
        for level in range(DENSEST + 1):
            occupied[self._keys(taken, level)] = True
        near: Array = np.zeros(self._shape, np.uint8)
        near[self._fine_cells(taken)] = 1
        near = cv2.dilate(near, np.ones((3, 3), np.uint8))
        cells = self._fine_cells(corners)
        density = wanted[cells].astype(int)
        keys = self._keys(corners, density)
        free = np.flatnonzero(~occupied[keys] & ((near[cells] == 0) | (density == DENSEST)))
        chosen = free[np.sort(np.unique(keys[free], return_index=True)[1])]
        split = density[chosen] > 0
        return corners[chosen[~split | (np.cumsum(split) <= extra)]]
