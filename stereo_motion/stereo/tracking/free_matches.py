"""Match two images without trusting their rows, to see what the calibration has missed."""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.table import rank_in_group
from stereo_motion.stereo.tracking import corners, flow, patches
from stereo_motion.stereo.tracking.frame import halved

# Corners of each tile that are tried: more in the second image, so that most partners are there.
_TILES, _SOUGHT, _OFFERED = 8, 10, 30
_REACH = (0.25, 0.08)  # shares of the image's width, along the rows and across them
_CORRELATION, _DISTINCT = 0.8, 0.7  # and the mismatch as a share of the next best's
_LEEWAY = np.array([5, 0.05, 0.15, 5, 0.02, 0.02], np.float32)
_SETTLED = 0.2  # px
_NO_MATCHES = np.zeros((4, 0))


def match(first: Array, second: Array) -> Array:
    """The corners that two smoothed images both show: (u, v) in each, as (4, N)."""
    images = [cv2.convertScaleAbs(each, alpha=1 / patches.LEVELS) for each in (first, second)]
    here, looks = _described(images[0], _SOUGHT)
    there, others = _described(images[1], _OFFERED)
    if min(len(here), len(there)) < 2:
        return _NO_MATCHES
    reach = _REACH[0] * first.shape[1], _REACH[1] * first.shape[1]
    partner, best, rival = _partners(here, looks, there, others, reach)
    clear = (best > _CORRELATION) & (1 - best < _DISTINCT * (1 - rival))
    if not clear.any():
        return _NO_MATCHES
    here, there = here[clear], there[partner[clear]]
    there = cv2.calcOpticalFlowPyrLK(
        images[0], images[1], here, there, winSize=(11, 11), maxLevel=0,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )[0]  # fmt: skip
    found = patches.align(patches.cut(first, here), second, patches.placed_at(there), _LEEWAY)
    there = found.placement[:, :, 0]
    good = (found.correlation > _CORRELATION) & (found.last_step < _SETTLED)
    good &= flow.inside(there, second)
    return np.hstack([here, there])[good].T.astype(float)


@twin_of("best_partners")
def _partners(
    here: Array, looks: Array, there: Array, others: Array, reach: tuple[float, float]
) -> tuple[Array, Array, Array]:
    """For each corner, the likest within reach; its correlation, and the next one's."""
    score = np.maximum(looks.T @ others, 0)
    for axis in range(2):
        score *= np.abs(here[:, axis, None] - there[:, axis]) < reach[axis]
    each, partner = np.arange(len(here)), score.argmax(axis=1)
    best = score[each, partner]
    score[each, partner] = 0
    return partner, best, score.max(axis=1)


def _described(image: Array, per_tile: int) -> tuple[Array, Array]:
    """The best corners of each tile, and their half-size patches at zero mean and unit norm."""
    half = halved(image)
    found = corners.detect(half)
    found = found.take((-found[:, 2]).argsort(), 0)[:, :2]
    tile = found.astype(int) * _TILES // image.shape[::-1]
    found = found[rank_in_group(tile @ (1, _TILES)) < per_tile]
    looks = patches.cut(half * np.uint16(patches.LEVELS), found / 2)
    looks -= looks.mean(axis=0)
    return found, looks / np.sqrt(np.einsum("pn,pn->n", looks, looks) + 1e-3)
