"""Pyramidal optical flow, which brings points near enough to be aligned."""

from collections.abc import Sequence

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.depth_map import cell_index
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking.frame import Frame

_EXPOSURE_CHANGE = 0.03  # less does not trouble the flow
_ITERATIONS, _SETTLED = 8, 0.05  # px


def near(
    earlier: Sequence[Array], later: Sequence[Array], gain: float, before: Array, guess: Array
) -> Array:
    """Flow between the pyramids of half-size images, in full-size pixels."""
    return 2 * _small_flow(earlier, later, gain, before / 2, guess / 2, _ITERATIONS, _SETTLED)


def after_jolt(last: Frame, frame: Frame, gain: float, before: Array) -> Array:
    """The same after a jolt, or a start at speed: look much further, and trust no prediction."""
    old, new = (each.pyramid[1].astype(np.float32) for each in (last, frame))
    window = cv2.createHanningWindow(old.shape[::-1], cv2.CV_32F)
    shift = 4 * np.nan_to_num(cv2.phaseCorrelate(old - old.mean(), new - new.mean(), window)[0])
    places = before / 2, (before + shift) / 2
    return 2 * _flow(last.pyramid, frame.pyramid, gain, *places, _ITERATIONS, _SETTLED, far=True)


def _flow(
    earlier: Sequence[Array],
    later: Sequence[Array],
    gain: float,
    before: Array,
    guess: Array,
    iterations: int,
    settled: float,
    far: bool = False,
) -> Array:
    if not len(before):
        return guess
    return cv2.calcOpticalFlowPyrLK(
        cv2.convertScaleAbs(earlier[0], alpha=gain),
        later[0],
        before.astype(np.float32),
        guess.astype(np.float32),
        winSize=(12, 12) if far else (8, 8),
        maxLevel=len(later) - 1 + far,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, iterations, settled),
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )[0].reshape(-1, 2)


_small_flow = twin_of("optical_flow")(_flow)


def exposure_gain(earlier: Array, half: Array, before: Array, after: Array) -> float:
    """What brings the earlier image to the new exposure: flow assumes constant brightness."""
    old = earlier.take(cell_index(before + 1, 2, half.shape))
    new = half.take(cell_index(after + 1, 2, half.shape))
    gain = float(middle((new + 1.0) / (old + 1.0)))
    return gain if abs(gain - 1) > _EXPOSURE_CHANGE else 1.0
