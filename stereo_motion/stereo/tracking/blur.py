"""Follow points through motion blur.

A streak is longer than the patch that a point is known by, so the patch slides along it. A window
three times as wide stays put, but is less exact in a sharp image.
"""

import cv2
import numpy as np

from stereo_motion.arrays import Array, lengths, which
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking import flow
from stereo_motion.stereo.tracking.frame import Frame

_WINDOW = (11, 11)  # px of the half-size image
_FAST_PX, _MISFIT_PX = 8.0, 0.3  # the image moves further than this, and the world fits worse
_FARTHEST_PX = 6.0  # a larger correction has found something else
_STALE = 0.94  # a correlation at which the template is cut anew


def relocate(tracks: Array, old: Array, frames: tuple[Frame, Frame], misfit_px: float) -> None:
    """Move the located `tracks` that were `old`, if the frame is blurred.

    `misfit_px` is the standard deviation of the last frame's static points about its motion.
    """
    rows = which(tracks["located"][: len(old)] & old["located"])
    before, now = old["pixel"][rows, :2], tracks["pixel"][rows, :2]
    if misfit_px < _MISFIT_PX or not len(rows) or middle(lengths(now - before)) < _FAST_PX:
        return
    last, frame = frames
    given, flags = (last.half, frame.half, before / 2, now / 2), cv2.OPTFLOW_USE_INITIAL_FLOW
    halved = cv2.calcOpticalFlowPyrLK(*given, winSize=_WINDOW, maxLevel=0, flags=flags)[0]
    found = 2 * halved.reshape(-1, 2)
    good = (lengths(found - now) < _FARTHEST_PX) & flow.inside(found, frame.smooth)
    tracks["pixel"][rows[good], :2] = found[good]
    tracks["correlation"][rows[good]] = np.minimum(tracks["correlation"][rows[good]], _STALE)
