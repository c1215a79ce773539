"""Match points of the left image along their rows in the right one."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from stereo_motion.arrays import Array
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.rig.rows import RowAlignment
from stereo_motion.stereo.tracking import patches

_SEARCH_RADIUS = 3
_BATCH = 96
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
    slant: Array
    variance: Array
    correlation: Array
    good: Array


class RowMatcher:
    """Finds and refines disparities, and learns by how much the right image's rows are off."""

    def __init__(self, size: tuple[int, int], cx_offset: float, widest: int) -> None:
        self._cx_offset, self._widest = cx_offset, widest
        self.rows = RowAlignment(size)

    def search(self, left: Array, right: Array, centres: Array) -> Array:
        """Disparities by normalised correlation over the whole row; NaN where not unique."""
        count, side = len(centres), 2 * _SEARCH_RADIUS + 1
        if not count:
            return np.zeros(0)
        height, width = left.shape
        span = min(self._widest + _BEYOND_INFINITY + side, width)
        u, v = np.rint(centres).astype(int).T - _SEARCH_RADIUS
        patch = sliding_window_view(left, (side, side))[v, u]
        patch -= patch.mean(axis=(1, 2), keepdims=True)
        patch /= np.sqrt(np.einsum("nij,nij->n", patch, patch) + 1e-3)[:, None, None]
        at_infinity = u + round(self._cx_offset)
        first = (at_infinity - self._widest).clip(0, width - span)
        # Near the left edge the true match may be out of sight, and its look-alike seem unique.
        # Such points are searched for along their own row too.
        edge = np.flatnonzero(at_infinity < self._widest)
        own_first = (u[edge] + _SEARCH_RADIUS + 1).clip(max=width - span)
        rows = v + np.rint(self.rows.error_at(centres)).astype(int)
        scores = np.concatenate(
            [
                _correlations(patch, right, rows.clip(0, height - side), first, span),
                _correlations(patch[edge], left, v[edge], own_first, span),
            ]
        )
        score, places = scores[:count], scores.shape[1]
        score[np.arange(places) > (at_infinity + _BEYOND_INFINITY - first)[:, None]] = -1

        each, place = np.arange(count)[:, None], score.argmax(axis=1)
        around = (place[:, None] + np.arange(-2, 3)).clip(0, places - 1)
        before, best, after = score[each, around[:, 1:4]].T
        score[each, around] = -1
        rival = score.max(axis=1)
        beside = np.abs(np.arange(places) + (own_first - u[edge])[:, None]) > _SEARCH_RADIUS
        rival[edge] = np.maximum(rival[edge], (scores[count:] * beside).max(axis=1))
        unique = (best > _SEARCH_CORRELATION) & (1.01 - best < _UNIQUENESS * (1.01 - rival))
        fraction = (after - before) / (2 * (2 * best - before - after) + 1e-6)
        return np.where(unique, u + self._cx_offset - first - place - fraction, np.nan)

    def refine(self, templates: Array, right: Array, pixels: Array, slant: Array) -> Disparities:
        """Align the left image's `templates` from the guesses in `pixels` (u, v, disparity)."""
        start = patches.placed_at(pixels[:, :2])
        start[:, 0, 0] += self._cx_offset - pixels[:, 2]
        start[:, 0, 1:] -= slant
        start[:, 1, 0] += self.rows.error_at(pixels[:, :2], pixels[:, 2])
        match = patches.align(templates, right, start, _LEEWAY)
        u, v = match.placement[:, :, 0].T
        value = pixels[:, 0] + self._cx_offset - u
        slant = (1, 0) - match.placement[:, 0, 1:]
        row_error = v - start[:, 1, 0]
        good = (
            (match.correlation > _MATCH_CORRELATION)
            & (match.last_step < _UNSETTLED)
            & (np.abs(value - pixels[:, 2]) < _FARTHEST_ALONG)
            & (np.abs(row_error) < _FARTHEST_OFF)
            & (np.hypot(*slant.T) < _STEEPEST)
            & (value > -_BEYOND_INFINITY)
            & (u > patches.RADIUS)
            & (u < right.shape[1] - 1 - patches.RADIUS)
        )
        self.rows.learn(pixels[:, :2], row_error, good)
        variance = match.covariance[:, 0, 0]
        return Disparities(value, v - pixels[:, 1], slant, variance, match.correlation, good)


@twin_of("correlate_rows")
def _correlations(patch: Array, image: Array, rows: Array, first: Array, span: int) -> Array:
    """`_correlation` with the strips that start there, in batches that stay in the cache."""
    strips = sliding_window_view(image, (patch.shape[1], span))
    scores = np.empty((len(patch), span - patch.shape[1] + 1), np.float32)
    for start in range(0, len(patch), _BATCH):
        batch = slice(start, start + _BATCH)
        scores[batch] = _correlation(patch[batch], strips[rows[batch], first[batch]])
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
