"""Whether a pair is swapped, or is rectified twice. Either gives plausible but false motion."""

import math
from collections.abc import Mapping

import cv2
import numpy as np

from stereo_motion.arrays import Array, eight_bit
from stereo_motion.geometry import DepthImage
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.stereo.rig.swap import looks_swapped

_SWAPPED = (
    "the left and right images look swapped, so the results mean nothing; swap the two image "
    "topics, folders or videos"
)
_ALREADY_RECTIFIED = (
    "the images' rows line up as they come, but are {:.0f} px apart once the calibration's K, D "
    "and R are applied: they are rectified already, as kitti2bag's are, so the results are wrong; "
    "pass --images rectified, or set `images` to rectified"
)
_OF_THE_RIG = ("rig_corrected", "rig_misaligned", "out_of_sync")

_EVERY = 1.0  # s
_CONVINCING = 3  # pairs: in some scenes a wrong calibration hardly shows
_FEWEST_MATCHES = 30
_WORKING_WIDTH = 1400
_MOST_ROW_ERROR = 1.5  # px at that width; the corners are found to whole pixels
_SMALLEST_SIDE = 64  # px: ORB keeps 31 from each edge
_DISTINCT = 0.6  # the ratio test: the best descriptor distance over the second best


class PairCheck:
    """Looks at a pair every second, until it is clear how things stand."""

    def __init__(self) -> None:
        self.warnings: dict[str, str] = {}  # by code
        self._due = -math.inf
        self._looks = 0

    def look(
        self, stamp: float, left: Array, right: Array | DepthImage, rectifier: Rectifier
    ) -> None:
        """Take a pair as it was given."""
        if stamp < self._due or isinstance(right, DepthImage):
            return
        self._due, rectified = stamp + _EVERY, rectifier(left, right)
        doubtful = rectified[0] is not left and self._looks < _CONVINCING
        if doubtful and (rows := _rows_apart(*rectified)) is not None:
            self._looks += 1
            if _too_far(rows, rectified[0]) and _lines_up(left, right):
                self.warnings = {"already_rectified": _ALREADY_RECTIFIED.format(rows)}
                self._due = math.inf
                return
        swapped = looks_swapped(*rectified, rectifier.camera.cx_offset)
        if swapped is not None:
            self.warnings = {"swapped": _SWAPPED} if swapped else {}
        if swapped is False and not doubtful:
            self._due = math.inf

    def unexplained(self, warnings: Mapping[str, str]) -> dict[str, str]:
        """The estimator's warnings, less those that would blame the rig for what was found here."""
        return {
            code: sentence
            for code, sentence in warnings.items()
            if not (self.warnings and code in _OF_THE_RIG)
        }


def _lines_up(left: Array, right: Array) -> bool:
    rows = _rows_apart(left, right)
    return rows is not None and not _too_far(rows, left)


def _scale(image: Array) -> float:
    return min(_WORKING_WIDTH / image.shape[1], 1)


def _too_far(rows: float, image: Array) -> bool:
    return rows * _scale(image) > _MOST_ROW_ERROR


def _rows_apart(left: Array, right: Array) -> float | None:
    """The median over matches that assume nothing about the geometry; None with too few."""
    scale = _scale(left)
    if scale * min(left.shape) < _SMALLEST_SIDE:
        return None
    orb = cv2.ORB.create(1000, nlevels=1)
    (first, descriptors), (second, others) = (
        orb.detectAndCompute(cv2.resize(eight_bit(image), None, fx=scale, fy=scale), None)
        for image in (left, right)
    )
    if min(len(first), len(second)) < _FEWEST_MATCHES:
        return None
    rows = [
        abs(first[best.queryIdx].pt[1] - second[best.trainIdx].pt[1])
        for best, rival in cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(descriptors, others, k=2)
        if best.distance < _DISTINCT * rival.distance
    ]
    return float(np.median(rows)) / scale if len(rows) >= _FEWEST_MATCHES else None
