"""Features in, motion out."""

import copy
import math

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import TrackFilter
from stereo_motion.geometry import StereoCamera, StereoRig
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.stereo import depth_map, guidance, reporting
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.features import (
    GUIDANCE_DTYPE,
    LONGEST_BRIDGE_S,
    PIXEL_FIELDS,
    Features,
    Guidance,
    check_stamp,
    columns,
    set_columns,
    usable,
)
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.result import MotionResult

# Over a longer gap the motion models say nothing, so points are not paired across it.
_LONGEST_STEP_S = 5.0


class MotionEstimator:
    """The second half of `StereoMotion`: all that follows from the features.

    After each update, `guidance` holds the advice for the tracker's next frame.
    """

    def __init__(self, camera: StereoCamera | StereoRig, config: StereoConfig | None = None):
        self.config = config or StereoConfig()
        self.rectifier = Rectifier(camera)
        self.guidance = Guidance(0.0, np.zeros(0, GUIDANCE_DTYPE))
        self._filter = MotionFilter(self.rectifier.camera, self.config)
        self._track_filter = TrackFilter(max_gap=0) if self.config.filter_tracks else None
        self._filter_stamp = self._newest_stamp = -math.inf

    def update(self, features: Features) -> MotionResult:
        """Take the next frame's features. Frames may be missing, but not out of order."""
        stamp = check_stamp(features.stamp, self._newest_stamp)
        rows, disparity = usable(features.points), depth_map.usable(features.depth_map)
        rows, known, dt = self._filtered(rows), self._filter, stamp - self._filter_stamp
        if not len(rows) and len(known.points) and dt <= LONGEST_BRIDGE_S:
            # A blank frame is answered from a copy, so that the next is matched across it.
            known = copy.deepcopy(known)
        else:
            self._filter_stamp = stamp
        self._newest_stamp = stamp
        if dt > _LONGEST_STEP_S:
            known.interrupt()
        if dt == math.inf:
            known.start(rows, disparity)
        else:
            known.step(rows, disparity, min(dt, _LONGEST_STEP_S))
        self.guidance = Guidance(stamp, guidance.advise(self._filter))
        return reporting.result(stamp, known, rows, self.rectifier.rotation)

    def _filtered(self, rows: Array) -> Array:
        if self._track_filter is None:
            return rows
        rows, seen = rows.copy(), rows["seen"] > 0
        pixels = columns(rows, PIXEL_FIELDS)
        pixels[seen] = self._track_filter.update(rows["id"][seen], pixels[seen]).positions
        set_columns(rows, PIXEL_FIELDS, pixels)
        return rows
