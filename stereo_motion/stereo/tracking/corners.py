"""Choose corners: evenly over the image, and closer together where they are asked for."""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.depth_map import cell_index
from stereo_motion.stereo.table import rank_in_group
from stereo_motion.stereo.tracking import patches

DENSEST = 2  # the spacing can be halved this often
MARGIN = patches.RADIUS + 2
_ENOUGH = 0.8  # lasting tracks, as a share of the most cells
_WEAKEST = 1e-4  # smaller eigenvalue, in OpenCV's units: about 1.3 grey levels a pixel


def detect(half: Array, hidden: float = 0.0) -> Array:
    """Shi-Tomasi corners of a half-size image, as (u, v, strength) in full-size pixels.

    The more of the image is `hidden`, the weaker the corners that must do in the rest.
    """
    return _peaks(half, _WEAKEST * max(1 - hidden, 0.5) ** 2, MARGIN // 2 + 1)


@twin_of("corners")
def _peaks(half: Array, weakest: float, rim: int) -> Array:
    strength = cv2.cornerMinEigenVal(half, 3)
    peaks = strength >= np.maximum(cv2.dilate(strength, np.ones((3, 3), np.uint8)), weakest)
    peaks[:rim] = peaks[-rim:] = peaks[:, :rim] = peaks[:, -rim:] = False
    v, u = np.divmod(np.flatnonzero(peaks), half.shape[1])
    return np.column_stack([2 * u, 2 * v, strength[v, u]]).astype(np.float32)


class Grid:
    """Square cells, one feature wanted in each; a cell at density n is split n times."""

    def __init__(self, size: tuple[int, int], cells: int) -> None:
        self._size, self._most_cells, self._cells = size, cells, float(cells)
        self._lay_out()

    def adapt(self, lasting: int, hidden: float = 0.0) -> None:
        """Widen the cells while more tracks are `lasting` than accuracy needs, and go back.

        None are spent on the share of the image that is `hidden`.
        """
        change = min(max(_ENOUGH * self._most_cells / max(lasting, 1), 0.8), 2) ** 0.3
        self._cells = min(max(self._cells * change, self._most_cells / 2), self._most_cells)
        self._lay_out(1 - hidden)

    def _lay_out(self, share: float = 1.0) -> None:
        width, height = self._size
        self.spacing = max((share * width * height / self._cells) ** 0.5, 8.0)
        self._fine = self.spacing / 2**DENSEST
        self._shape = (int(height / self._fine) + 1, int(width / self._fine) + 1)

    def cells(self, centres: Array) -> Array:
        """The finest cell of each point."""
        return cell_index(centres, self._fine, self._shape)

    def density(self, spacing: Array) -> Array:
        """The density that comes nearest to each spacing in px; 0 stands for the usual."""
        halvings = self.spacing / 2 ** np.arange(DENSEST - 0.5, 0, -1)
        return (spacing > 0) * (DENSEST - halvings.searchsorted(spacing, "right"))

    def density_map(self, cells: Array, density: Array) -> Array:
        """The density wanted in each finest cell: what the points in `cells` nearby ask for."""
        return _density_map(cells, density, self._shape)

    def densest_on(self, cells: Array, cell: int) -> Array:
        """A density map that is highest on a mask of cells of that many px."""
        scale = cell / self._fine
        warp = np.array([[scale, 0, (scale - 1) / 2], [0, scale, (scale - 1) / 2]])
        return DENSEST * cv2.warpAffine(
            cells.view(np.uint8), warp, self._shape[::-1], flags=cv2.INTER_NEAREST
        )


def crowding(cells: Array, wanted: Array) -> Array:
    """For the point in each of the finest `cells`, how many earlier ones share its own."""
    return _crowding(cells, wanted, DENSEST)


def fill(offered: Array, worth: Array, taken: Array, wanted: Array, extra: int) -> Array:
    """The row `offered` that is `worth` most in each empty cell; in split ones, at most `extra`."""
    chosen = _best(offered, worth, taken, wanted, DENSEST)
    chosen = chosen[(-worth[chosen]).argsort()]
    split = wanted.take(offered[chosen]) > 0
    return chosen[~split | (split.cumsum() <= extra)]


@twin_of("density_map")
def _density_map(cells: Array, density: Array, shape: tuple[int, int]) -> Array:
    wanted = np.zeros(shape, np.uint8)
    np.maximum.at(wanted.ravel(), cells, density.astype(np.uint8))
    return cv2.dilate(wanted, np.ones((5, 5), np.uint8))


@twin_of("crowding")
def _crowding(cells: Array, wanted: Array, densest: int) -> Array:
    return rank_in_group(_keys(cells, wanted.shape[1], wanted.take(cells).astype(int), densest))


@twin_of("fill_grid")
def _best(offered: Array, worth: Array, taken: Array, wanted: Array, densest: int) -> Array:
    occupied, width = np.zeros(wanted.size * (densest + 1), bool), wanted.shape[1]
    for level in range(densest + 1):
        occupied[_keys(taken, width, level, densest)] = True
    near: Array = np.zeros_like(wanted)
    near.put(taken, 1)
    near = cv2.dilate(near, np.ones((3, 3), np.uint8))
    density = wanted.take(offered).astype(int)
    keys = _keys(offered, width, density, densest)
    free = np.flatnonzero(
        ~occupied[keys] & (worth > 0) & ((near.take(offered) == 0) | (density == densest))
    )
    free = free[np.argsort(-worth[free], kind="stable")]
    return np.sort(free[np.unique(keys[free], return_index=True)[1]])


def _keys(cells: Array, width: int, density: Array | int, densest: int) -> Array:
    (row, column), shift = np.divmod(cells, width), densest - density
    return ((row >> shift) * width + (column >> shift)) * (densest + 1) + density
