"""Sub-pixel alignment of small patches under an affine warp, a gain and an offset.

A batch of patches is (pixels, N), so that every operation runs along the points. A *placement*
is (N, 2, 3): it takes (1, x, y), an offset from the patch's centre, to image coordinates.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import sweep, transposed
from stereo_motion.kernels import twin_of

RADIUS = 3
_SIDE = 2 * RADIUS + 1
_AREA = _SIDE**2
# Stored patches have a rim of one pixel for their gradients.
PATCH_PIXELS = (_SIDE + 2) ** 2
LEVELS = 256  # of a smoothed image, to one of the camera's
_SIDE_WEIGHT = 54  # of those: each neighbour's share in the smoothing
UNWARPED = np.eye(2, dtype=np.float32)


class Tuning(NamedTuple):
    """Of the alignment."""

    # Expected mismatch of a true match: sensor noise in grey levels, and a share of the contrast.
    noise: float = 2.0
    model_error: float = 0.1
    iterations: int = 3
    settled: float = 0.05  # px: a second step under this is the last


TUNING = Tuning()


def _grid(radius: int) -> Array:
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1)
    return np.stack([np.ones_like(x), x, y], axis=1).astype(np.float32)


_GRID, _RIMMED_GRID = _grid(RADIUS), _grid(RADIUS + 1)
_MOMENTS = transposed(_GRID)
_SECOND_MOMENTS = (_MOMENTS[:, None] * _MOMENTS).reshape(9, -1)


@dataclass(frozen=True, eq=False)
class Match:
    """Where patches were found."""

    placement: Array
    covariance: Array  # (N, 2, 2) of the centre, px^2
    correlation: Array
    last_step: Array  # px; a long one means that the search had not settled


def smoothed(grey: Array) -> Array:
    """An image in 16 bits and without the finest detail, which interpolation would shift."""
    return _smooth(grey, _SIDE_WEIGHT)


@twin_of("smooth")
def _smooth(grey: Array, side: int) -> Array:
    weights = np.array([side, LEVELS - 2 * side, side], np.float32)
    return cv2.sepFilter2D(grey, cv2.CV_16U, weights, weights / LEVELS)


def placed_at(centres: Array) -> Array:
    """Unwarped placements."""
    placement = np.zeros((len(centres), 2, 3), np.float32)
    placement[:, :, 0] = centres[:, :2]
    placement[:, 0, 1] = placement[:, 1, 2] = 1
    return placement


@twin_of("strain")
def strain(warp: Array) -> Array:
    """The most that an entry of each 2x2 warp differs from no warp."""
    return np.abs(warp - UNWARPED).reshape(-1, 4).T.copy().max(axis=0)


def _sample(image: Array, grid: Array, placement: Array) -> Array:
    x, y = grid @ placement
    found = cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return found * np.float32(1 / LEVELS)


@twin_of("cut")
def cut(image: Array, centres: Array) -> Array:
    """The patches (PATCH_PIXELS, N) of a smoothed image around centres (N, 2)."""
    if not len(centres):
        return np.zeros((PATCH_PIXELS, 0), np.float32)
    return _sample(image, _RIMMED_GRID, placed_at(centres).transpose(1, 2, 0).copy())


def align(
    patches: Array, image: Array, start: Array, leeway: Array, tuning: Tuning = TUNING
) -> Match:
    """Refine placements by inverse-compositional Gauss-Newton.

    `leeway` holds the prior standard deviations, about `start`, of the first entries of the
    flattened placement; the others stay fixed.
    """
    return Match(*_align(patches, image, start, leeway, tuning))


@twin_of("align")
def _align(
    patches: Array, image: Array, start: Array, leeway: Array, tuning: Tuning
) -> tuple[Array, ...]:
    count, free = len(start), len(leeway)
    if not count:
        return start, np.zeros((0, 2, 2)), np.zeros(0), np.zeros(0)
    rimmed = patches.reshape(_SIDE + 2, _SIDE + 2, count)
    gradient: Array = np.empty((2, _SIDE, _SIDE, count), np.float32)  # twice the slope
    np.subtract(rimmed[1:-1, 2:], rimmed[1:-1, :-2], out=gradient[0])
    np.subtract(rimmed[2:, 1:-1], rimmed[:-2, 1:-1], out=gradient[1])
    gradient = gradient.reshape(2, _AREA, count)
    template = rimmed[1:-1, 1:-1].reshape(_AREA, count)
    template = template - _MOMENTS[0] @ template / _AREA
    energy = np.einsum("pn,pn->n", template, template) + 1e-3

    def project(values: Array) -> Array:
        return (_MOMENTS @ values).reshape(6, count)[:free] / 2

    # Gain and offset are free, so whatever they could explain is taken out of the Hessian.
    along_offset, along_gain = project(gradient), project(gradient * template)
    hessian = np.empty((6, 6, count), np.float32)
    for a, b in ((0, 0), (0, 1), (1, 1)):
        block = (_SECOND_MOMENTS @ (gradient[a] * gradient[b])).reshape(3, 3, count) / 4
        hessian[3 * a : 3 * a + 3, 3 * b : 3 * b + 3] = block
        hessian[3 * b : 3 * b + 3, 3 * a : 3 * a + 3] = block
    hessian = hessian[:free, :free]
    hessian -= along_offset[:, None] * (along_offset / _AREA)
    hessian -= along_gain[:, None] * (along_gain / energy)
    stiffness = (tuning.noise**2 + tuning.model_error**2 / _AREA * energy) / leeway[:, None] ** 2
    hessian[range(free), range(free)] += stiffness
    spread = sweep(hessian)

    placement = start.transpose(1, 2, 0).copy()
    step, moved = np.zeros((2, 6, count), np.float32)
    (correlation, last_step), going = np.zeros((2, count), np.float32), np.ones(count, bool)
    for iteration in range(tuning.iterations):
        found = _sample(image, _GRID, placement)
        found -= _MOMENTS[0] @ found / _AREA
        overlap = np.einsum("pn,pn->n", found, template)
        inverse_gain = energy / np.maximum(overlap, 0.1 * energy)
        pull = along_gain - project(gradient * found) * inverse_gain - stiffness * moved[:free]
        step[:free] = np.einsum("ijn,jn->in", spread, pull) * going
        moved += step
        placement += np.einsum("ijn,jkn->ikn", placement[:, 1:], step.reshape(2, 3, count))
        likeness = overlap / np.sqrt(energy * (np.einsum("pn,pn->n", found, found) + 1e-3))
        correlation[going], last_step[going] = likeness[going], np.hypot(step[0], step[3])[going]
        going &= ~(last_step < tuning.settled) | (iteration == 0)
    mismatch = energy * (1 / np.maximum(correlation, 0.1) ** 2 - 1) / _AREA
    covariance = (spread[::3, ::3] * np.maximum(mismatch, 0.1)).transpose(2, 0, 1)
    return placement.transpose(2, 0, 1), covariance, correlation, last_step
