"""Compare small squares of one view with another, at the places that a motion and a depth give.

A *mismatch* is 1 less the correlation. A little is added to each, so that the ratio of two
near-perfect matches is about 1.
"""

import cv2
import numpy as np

from stereo_motion.arrays import Array, which
from stereo_motion.stereo.scene.memory import View

_SIDE = 7  # px of the half-size image. A patch is looked for within one more on every side
_GREY_NOISE = 1.5  # levels
_LEAST_MISMATCH = 0.03
UNEXPLAINED = 0.23  # the mismatch of a patch that shows something else
_WIDEST = 0.15  # disparity that is tried, as a share of the image's width
_ROUNDING = 0.05  # the mismatch that a sharp pattern gets from trying only whole px of disparity

_GRID = np.zeros(((_SIDE + 2) ** 2, 3), np.float32)
_GRID[:, 1::-1] = 2 * (np.indices((_SIDE + 2,) * 2).reshape(2, -1).T - (_SIDE + 1) / 2)
_PLACES = np.arange(len(_GRID)).reshape(_SIDE + 2, -1)
_SHIFTS = np.array([_PLACES[y : y + _SIDE, x : x + _SIDE].ravel() for y, x in np.ndindex(3, 3)])
UNSHIFTED = len(_SHIFTS) // 2
_NOISE_ENERGY = (_SIDE * _GREY_NOISE) ** 2


class Patches:
    """The squares of a view's left image around `pixels` (u, v, disparity), with zero mean."""

    def __init__(self, view: View, pixels: Array) -> None:
        self._images, self._pixels, self._grid = view.images, pixels, pixels[:, None] + _GRID
        self._looks = _cut(view.images[0], self._grid, _SHIFTS[UNSHIFTED])
        self._contrast = np.add.reduce(self._looks**2, 1, keepdims=True) + 1e-6
        self.textured = self._contrast[:, 0] > 1 + _LEAST_MISMATCH - UNEXPLAINED

    def mismatch(
        self, other: View, transform: Array, disparities: Array, rows: Array | slice = slice(None)
    ) -> Array:
        """(D, N, shifts): with a view into which `transform` takes them, at (D, N) disparities."""
        grids = np.repeat(self._grid[None, rows], len(disparities), 0)
        grids[..., 2] = disparities[..., None]
        found = _cut(other.images[0], carried(grids, transform), _SHIFTS)
        likeness = (found @ self._looks[rows, :, None])[..., 0] / self._contrast[rows]
        return 1 + _LEAST_MISMATCH - likeness

    def at_other_depths(
        self, other: View, transform: Array, cx_offset: float, chosen: Array
    ) -> Array:
        """The `chosen` ones' least mismatch at any other disparity that the right image allows."""
        least = np.full(len(self._pixels), np.inf)
        if len(self._images) < 2:
            return least
        along = self._along_row(cx_offset, chosen := which(chosen))
        is_same = np.abs(np.arange(along.shape[1]) - self._pixels[chosen, 2:]) < 2
        matched = np.where(is_same, along, 1).min(axis=1, keepdims=True)
        allowed = np.minimum(2 * matched + _ROUNDING, UNEXPLAINED)
        rows, disparities = (~is_same & (along < allowed)).nonzero()
        if len(rows):
            found = self.mismatch(other, transform, disparities[None], chosen[rows])
            np.minimum.at(least, chosen[rows], found[0].min(axis=1))
        return least

    def _along_row(self, cx_offset: float, rows: Array) -> Array:
        """(N, D): the mismatch with the right image at each whole px of disparity."""
        count = int(_WIDEST * 2 * self._images.shape[2])
        steps = np.mgrid[: 2 * _SIDE : 2, : count + 2 * _SIDE - 2][::-1].transpose(1, 2, 0)
        corner = self._grid[rows, _SHIFTS[UNSHIFTED, 0], :2] + (cx_offset + 1 - count, 0)
        strips = _grey(self._images[1], (corner[:, None, None] + steps).astype(np.float32))
        products = self._looks[rows].reshape(-1, _SIDE, _SIDE).swapaxes(1, 2) @ strips
        sums, squares = strips.sum(axis=1), (strips * strips).sum(axis=1)
        product, total, square = np.sum(
            [
                [each[:, 2 * x : 2 * x + count] for each in (products[:, x], sums, squares)]
                for x in range(_SIDE)
            ],
            axis=0,
        )
        energy = np.maximum(square - total**2 / _SIDE**2, 0) + _NOISE_ENERGY
        return (1 + _LEAST_MISMATCH - product / np.sqrt(energy) / self._contrast[rows])[:, ::-1]


def carried(pixels: Array, transform: Array) -> Array:
    """Pixels (..., 3) through a 4x4 homography."""
    if not pixels.size:
        return pixels
    return cv2.perspectiveTransform(pixels.reshape(1, -1, 3), transform).reshape(pixels.shape)


def _cut(half: Array, grids: Array, shifts: Array) -> Array:
    """Patches whose length is 1, or less where they are nearly blank."""
    looks = _grey(half, grids[..., :2]).take(shifts, -1)
    looks -= np.einsum("...i->...", looks)[..., None] / _SIDE**2
    return looks / np.sqrt(np.einsum("...i,...i->...", looks, looks) + _NOISE_ENERGY)[..., None]


def _grey(half: Array, pixels: Array) -> Array:
    places = pixels.reshape(-1, pixels.shape[-2], 2) / 2
    grey = cv2.remap(half, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return grey.reshape(pixels.shape[:-1]).astype(np.float32)
