"""Which of a rig's estimated errors are acted on, and which are named.

No rig is perfect, and the tracker and the estimator take up small errors by themselves. So each
kind of error is left alone until it is surely larger than sound rigs show. It is then followed, and
given up again if later frames bring it back to almost nothing.
"""

import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.stereo.rig import sentences
from stereo_motion.stereo.rig.error_filter import ErrorFilter, Lesson
from stereo_motion.stereo.rig.model import (
    AT_REST,
    DELAY,
    DEPTH,
    ERRORS,
    ROWS,
    TIMING,
    YAW,
    RigModel,
)
from stereo_motion.stereo.rig.passage import Passage
from stereo_motion.stereo.table import middle

_SURE = 3.0  # standard deviations
# The sound rigs of KITTI, EuRoC and ETH have rows and disparities that are off by up to 1 px.
SOUND_PX = 1.25
# Where all is far, less matters: this share of the median disparity, down to this many px.
_SOUND_SHARE, _SOUND_PX_FAR = 0.12, 0.3
_NAMED_SHARE = 0.25  # of it: the scale then hangs on the correction, however few px that is
_NAMED_ROWS_PX = 1.5  # an OAK-D's factory calibration leaves 1.0 to 1.3
_SOUND_TIMING = np.array([0.0005, 0.002])  # s of delay and of readout
# In a steady turn a lens error of this size passes for a delay, and does so frame after frame.
_LENS_PX = 0.5
_UNDONE = 0.25  # share of its limit under which a correction is given up again
_ROWS_UNDONE = 0.9  # the same for rows that were mended before their error was sure
# More knocks than this, fading over this many seconds, are no knocks.
_RESTLESS, _KNOCK_MEMORY_S = 3.5, 3.0


class Correction:
    """`active` says which of the filter's errors are applied."""

    def __init__(self, model: RigModel) -> None:
        self._model, self._filter = model, ErrorFilter(model)
        self.active = np.zeros(ERRORS, bool)
        self._knocks, self._dt = 0.0, np.inf
        self._is_misaligned = self._is_delayed = False  # surely, and by enough to be named
        u, v = np.meshgrid(*(side * np.linspace(0.1, 0.9, 5) for side in model.size))
        slopes = model.slopes(np.array([u, v, 0 * u]).reshape(3, -1), AT_REST)
        # The rows' mean square error as a quadratic form, and the disparities' mean as a linear.
        self._rows, self._per_depth = np.zeros((ERRORS, ERRORS)), np.zeros(ERRORS)
        self._rows[np.ix_(ROWS, ROWS)] = slopes[3, ROWS] @ slopes[3, ROWS].T / u.size
        self._per_depth[DEPTH] = slopes[2, DEPTH].mean(axis=1)

    @property
    def applied(self) -> Array:
        """The errors, as in `model.py`, with 0 for those that are left alone."""
        return self._filter.errors * self.active

    def rows_px(self, errors: Array) -> float:
        """The root mean square by which these errors move the rows."""
        return float(np.sqrt(errors @ self._rows @ errors))

    def learn(
        self, pairs: Array, before: tuple[Array, Passage] | None, bare: bool = False
    ) -> Lesson:
        """Take in a frame's static points, as `ErrorFilter` does."""
        lesson = self._filter.learn(pairs, before, bare)
        errors, covariance = self._filter.errors, self._filter.covariance
        if before:
            self._dt = before[1].dt
            self._knocks *= np.exp(-self._dt / _KNOCK_MEMORY_S)
        knocked, rows = bool(lesson.knock.any()), self.rows_px(errors)
        self._knocks += knocked

        harmless = min(max(_SOUND_SHARE * lesson.disparity, _SOUND_PX_FAR), SOUND_PX)
        depth, timing = abs(self._per_depth @ errors), np.abs(errors[TIMING])
        self.active[ROWS] &= self._is_misaligned or rows > _ROWS_UNDONE * SOUND_PX
        self.active[DEPTH] &= depth > _UNDONE * harmless
        self.active[TIMING] &= timing > _UNDONE * _SOUND_TIMING

        sure_depth = depth - _SURE * self._depth_deviation
        # Points in one corner say little of the rest of a real lens: they must be off themselves.
        sure_rows = min(rows - _SURE * np.sqrt((self._rows * covariance).sum()), lesson.rows)
        sure_timing = timing - _SURE * np.sqrt(covariance.diagonal()[TIMING])
        # Nothing matches until the rows are mended, so they cannot wait to be sure.
        self.active[ROWS] |= knocked or min(rows, lesson.rows) > SOUND_PX
        self.active[DEPTH] |= knocked or sure_depth > harmless
        self.active[TIMING] |= sure_timing > _SOUND_TIMING
        self._is_delayed |= sure_timing[0] * _image_speed(pairs, before) > _LENS_PX
        self._is_delayed &= self.active[DELAY]
        grave = min(max(_NAMED_SHARE * lesson.disparity, _SOUND_PX_FAR), SOUND_PX)
        self._is_misaligned &= bool(rows > SOUND_PX / 2 or depth > grave / 2)
        is_grave = sure_depth > grave and not self._filter.journey.in_doubt
        self._is_misaligned |= bool(knocked or sure_rows > _NAMED_ROWS_PX or is_grave)
        return lesson

    def turn_by(self, yaw: float) -> bool:
        """Add to the yaw, unless that is known to be too much."""
        if abs(yaw * self._per_depth[YAW]) > _SURE * self._depth_deviation:
            return False
        self._filter.errors[YAW] += yaw
        self._filter.journey.confirm()
        self.active[DEPTH] = self._is_misaligned = True
        return True

    @property
    def _depth_deviation(self) -> float:
        return float(np.sqrt(self._per_depth @ self._filter.covariance @ self._per_depth))

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        if not how_many(self.active):
            return {}
        errors = self.applied
        delay, readout = errors[TIMING] * (np.abs(errors[TIMING]) > _SOUND_TIMING)
        if abs(errors[DELAY]) > self._dt / 2:
            return sentences.a_frame_late("right" if delay < 0 else "left")
        off_px = self.rows_px(errors), abs(float(self._per_depth @ errors))
        return {
            **sentences.corrected(off_px if self._is_misaligned else None, readout),
            **(sentences.delayed(delay) if delay and self._is_delayed else {}),
            **(sentences.RESTLESS if self._knocks > _RESTLESS else {}),
        }


def _image_speed(pairs: Array, before: tuple[Array, Passage] | None) -> float:
    """The points' median, in px/s."""
    return float(middle(np.hypot(*(pairs - before[0])[:2]))) / before[1].dt if before else 0.0
