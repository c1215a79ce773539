"""Whether a rectified pair looks like one. A wrong set-up gives plausible but false motion."""

import cv2
import numpy as np

from stereo_motion.arrays import Array, eight_bit
from stereo_motion.stereo.rig.swap import looks_swapped

_FEWEST_MATCHES = 30
_WORKING_WIDTH = 1400
_MOST_ROW_ERROR = 1.5  # px at that width; the corners are found to whole pixels
_SMALLEST_SIDE = 64  # px: ORB keeps 31 from each edge
_DISTINCT = 0.6  # the ratio test: the best descriptor distance over the second best


def pair_warning(left: Array, right: Array, cx_offset: float) -> str | None:
    """What seems wrong with a rectified pair, if anything."""
    scale = min(_WORKING_WIDTH / left.shape[1], 1)
    if (rows := _rows_apart(left, right, scale)) > _MOST_ROW_ERROR:
        return (
            f"after rectification, left and right differ by {rows / scale:.0f} rows: the "
            "calibration does not fit these images, raw ones were taken for rectified, or the "
            "cameras are swapped"
        )
    if looks_swapped(left, right, cx_offset):
        return "the left and right images look swapped, so the results mean nothing; swap them"
    return None


def _rows_apart(left: Array, right: Array, scale: float) -> float:
    """The median over matches that assume nothing about the geometry; 0 with too few of them."""
    if scale * min(left.shape) < _SMALLEST_SIDE:
        return 0
    orb = cv2.ORB.create(1000, nlevels=1)
    (first, descriptors), (second, others) = (
        orb.detectAndCompute(cv2.resize(eight_bit(image), None, fx=scale, fy=scale), None)
        for image in (left, right)
    )
    if min(len(first), len(second)) < _FEWEST_MATCHES:
        return 0
    rows = [
        abs(first[best.queryIdx].pt[1] - second[best.trainIdx].pt[1])
        for best, rival in cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(descriptors, others, k=2)
        if best.distance < _DISTINCT * rival.distance
    ]
    return float(np.median(rows)) if len(rows) >= _FEWEST_MATCHES else 0
