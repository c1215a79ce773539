"""Match points of the left image along their rows in the right one."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from stereo_motion.arrays import Array, which
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.rig.rows import RowAlignment
from stereo_motion.stereo.tracking import patches

_BATCH, _LEVEL = 96, np.float32(1 / patches.LEVELS)
_BEYOND_INFINITY = 3  # px: real rigs put far points at a slightly negative disparity
_SEARCH_CORRELATION, _MATCH_CORRELATION = 0.7, 0.8
_UNIQUENESS = 0.7  # the best mismatch must be under this share of any other peak's
# A refinement has run away if its last step, or its shift along or off the row, is longer (px),
# or if the surface would be seen more nearly edge-on than this (px of disparity a px).
_UNSETTLED, _FARTHEST_ALONG, _FARTHEST_OFF, _STEEPEST = 0.2, 2.0, 1.5, 0.8
# Disparity (px), its slopes along u and v, and the row (px).
_LEEWAY = np.array([5, 0.05, 0.15, 0.15], np.float32)


@dataclass(frozen=True, eq=False)
class Disparities:
    """Refined matches. `slant` is the disparity's gradient over the image."""

    value: Array
    row: Array  # px by which the match lies lower
    surprise: Array  # the part of that which was not foreseen
    slant: Array
    variance: Array
    correlation: Array
    good: Array


class RowMatcher:
    """Finds and refines disparities, given by how much the right image's `rows` are off."""

    def __init__(self, size: tuple[int, int], cx_offset: float, widest: int) -> None:
        self._cx_offset, self._widest = cx_offset, widest
        self.rows = RowAlignment(size)

    def search(self, left: Array, right: Array, centres: Array) -> Array:
        """Disparities by normalised correlation over the whole row; NaN where not unique."""
        if not len(centres):
            return np.zeros(0)
        disparity, best, rival = _search(
            left,
            right,
            centres,
            self.rows.error_at(centres),
            self._cx_offset,
            self._widest,
            _BEYOND_INFINITY,
        )
        unique = (best > _SEARCH_CORRELATION) & (1.01 - best < _UNIQUENESS * (1.01 - rival))
        return np.where(unique, disparity, np.nan)

    def refine(self, left: Array, right: Array, pixels: Array, slant: Array) -> Disparities:
        """Align the left image's patches from the guesses in `pixels` (u, v, disparity or NaN)."""
        foreseen = self.rows.error_at(pixels, pixels[:, 2])
        found = _refine(
            left, right, pixels, slant, foreseen, self._cx_offset, _LEEWAY, patches.TUNING
        )
        u, row, along_u, along_v, variance, correlation, last_step = found
        value, surprise = pixels[:, 0] + self._cx_offset - u, row - foreseen
        good = (
            (correlation > _MATCH_CORRELATION)
            & (last_step < _UNSETTLED)
            & (np.abs(value - pixels[:, 2]) < _FARTHEST_ALONG)
            & (np.abs(surprise) < _FARTHEST_OFF)
            & (along_u**2 + along_v**2 < _STEEPEST**2)
            & (value > -_BEYOND_INFINITY)
            & (u > patches.RADIUS)
            & (u < right.shape[1] - 1 - patches.RADIUS)
        )
        return Disparities(value, row, surprise, found[2:4].T, variance, correlation, good)


@twin_of("refine")
def _refine(
    left: Array,
    right: Array,
    pixels: Array,
    slant: Array,
    row_errors: Array,
    cx_offset: float,
    leeway: Array,
    tuning: patches.Tuning,
) -> Array:
    """(7, N): the match's u, its row error, its slant, variance, correlation and last step."""
    found, rows = np.full((7, len(pixels)), np.nan, np.float32), ~np.isnan(pixels[:, 2])
    pixels = pixels[rows]
    start = patches.placed_at(pixels[:, :2])
    start[:, 0, 0] += cx_offset - pixels[:, 2]
    start[:, 0, 1:] -= slant[rows]
    start[:, 1, 0] += row_errors[rows]
    match = patches.align(patches.cut(left, pixels[:, :2]), right, start, leeway, tuning)
    (u, v), (by_u, by_v) = match.placement[:, :, 0].T, match.placement[:, 0, 1:].T
    variance = match.covariance[:, 0, 0]
    found[:4, rows] = u, v - pixels[:, 1], 1 - by_u, -by_v
    found[4:, rows] = variance, match.correlation, match.last_step
    return found


@twin_of("search")
def _search(
    left: Array,
    right: Array,
    centres: Array,
    row_errors: Array,
    cx_offset: float,
    widest: int,
    beyond: int,
) -> Array:
    """(3, N): the best disparity, its correlation, and that of the best other peak."""
    count, side, (height, width) = len(centres), 2 * patches.RADIUS + 1, left.shape
    span = min(widest + beyond + side, width)
    corner = (np.rint(centres[:, :2]) - patches.RADIUS).clip(0, (width - side, height - side))
    u, v = np.nan_to_num(corner).astype(int).T
    patch = sliding_window_view(left, (side, side))[v, u] * _LEVEL
    patch -= patch.mean(axis=(1, 2), keepdims=True)
    patch /= np.sqrt(np.einsum("nij,nij->n", patch, patch) + 1e-3)[:, None, None]
    at_infinity = u + round(cx_offset)
    first = (at_infinity - widest).clip(0, width - span)
    rows = (v + np.rint(row_errors).astype(int)).clip(0, height - side)
    score, places = _correlations(patch, right, rows, first, span), np.arange(span - side + 1)
    score[places > (at_infinity + beyond - first)[:, None]] = -1
    each, place = np.arange(count)[:, None], score.argmax(axis=1)
    around = (place[:, None] + np.arange(-2, 3)).clip(0, places[-1])
    before, best, after = score[each, around[:, 1:4]].T
    score[each, around] = -1
    rival = score.max(axis=1, initial=0)

    # Near the left edge the true match may be out of sight, and its look-alike seem unique.
    # Such points are searched for along their own row too.
    edge = which(at_infinity < widest)
    own_first = (u[edge] + patches.RADIUS + 1).clip(max=width - span)
    beside = np.abs(places + (own_first - u[edge])[:, None]) > patches.RADIUS
    score = _correlations(patch[edge], left, v[edge], own_first, span)
    rival[edge] = np.maximum(rival[edge], (score * beside).max(axis=1))
    fraction = (after - before) / (2 * (2 * best - before - after) + 1e-6)
    return np.array([u + cx_offset - first - place - fraction, best, rival]) * (best > 0)


def _correlations(patch: Array, image: Array, rows: Array, first: Array, span: int) -> Array:
    """`_correlation` with the strips that start there, in batches that stay in the cache."""
    strips = sliding_window_view(image, (patch.shape[1], span))
    scores = np.empty((len(patch), span - patch.shape[1] + 1), np.float32)
    for start in range(0, len(patch), _BATCH):
        batch = slice(start, start + _BATCH)
        scores[batch] = _correlation(patch[batch], strips[rows[batch], first[batch]] * _LEVEL)
    return scores


def _correlation(patch: Array, strip: Array) -> Array:
    """Normalised correlation of zero-mean, unit-norm square patches all along their strips."""
    count, side, span = strip.shape
    places = span - side + 1
    by_column = patch.transpose(0, 2, 1).copy() @ strip
    each, column, place = by_column.strides
    shifted = as_strided(by_column, (count, side, places), (each, column + place, place))
    total, squares = (
        cv2.boxFilter(sums, -1, (side, 1), anchor=(0, 0), normalize=False)[:, :places]
        for sums in (np.einsum("nrp->np", strip), np.einsum("nrp,nrp->np", strip, strip))
    )
    spread = np.sqrt(np.maximum(squares - total * total / side**2, side**2))
    return np.einsum("nkp->np", shifted) / spread
