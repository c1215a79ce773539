"""Which of a rig's estimated errors are acted on, and what is said of them.

No rig is perfect, and the tracker and the estimator take up small errors by themselves. So each
kind of error is left alone until it is surely larger than sound rigs show.
"""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo.rig.error_filter import ErrorFilter, Lesson, Passage
from stereo_motion.stereo.rig.model import (
    AT_REST,
    DELAY,
    DROP,
    ERRORS,
    PITCH,
    READOUT,
    ROLL,
    SHIFT,
    TIMING,
    TURN,
    YAW,
    ZOOM,
    RigModel,
)
from stereo_motion.stereo.table import middle

_SURE = 3.0  # standard deviations
# Sound rigs of KITTI, EuRoC and ETH have rows and disparities that are off by up to 1 px.
SOUND_PX = 1.25
_SOUND_SHARE, _SOUND_PX_FAR = 0.08, 0.3  # of the median disparity, if less; and at the least
_NAMED_PX = 1.5  # a smaller error of the disparities is corrected without a word
_SOUND_DELAY, _SOUND_READOUT = 0.0005, 0.002  # s
_ROWS, _DEPTH = [PITCH, ROLL, ZOOM, DROP], [YAW, SHIFT]
# This many knocks, fading over this many seconds, are no knocks.
_RESTLESS, _KNOCK_MEMORY_S = 3.5, 3.0

_RECALIBRATE = "calibrate again, or use the calibration that was learnt"
_RESTLESS_WARNING = (
    "the right image keeps shifting against the left one, so the results are not to be trusted; "
    "fasten the cameras, and trigger both from one clock"
)


class Correction:
    """The errors that are `applied`: the filter's, or 0."""

    def __init__(self, model: RigModel) -> None:
        self._model, self._filter = model, ErrorFilter(model)
        self.active = np.zeros(ERRORS, bool)
        self._knocks = 0.0
        u, v = np.meshgrid(*(side * np.linspace(0.1, 0.9, 5) for side in model.size))
        slopes = model.slopes(np.array([u, v, 0 * u]).reshape(3, -1), AT_REST)
        self._per_row, self._per_depth = slopes[3, _ROWS], slopes[2, _DEPTH].mean(axis=1)

    @property
    def applied(self) -> Array:
        """As in `model.py`."""
        return self._filter.errors * self.active

    def rows_px(self, errors: Array) -> float:
        """The root mean square by which these errors move the rows."""
        return float(np.sqrt(np.mean((errors[_ROWS] @ self._per_row) ** 2)))

    def learn(self, pairs: Array, passage: Passage | None) -> Lesson:
        """Take in a frame's static points, as `ErrorFilter` does."""
        lesson = self._filter.learn(pairs, passage)
        self._knocks *= np.exp(-passage.dt / _KNOCK_MEMORY_S) if passage else 1
        self._knocks += bool(lesson.knock.any())
        errors, covariance = self._filter.errors, self._filter.covariance
        self.active[_ROWS] |= self.rows_px(errors) > SOUND_PX
        disparity = middle(pairs[0] + self._model.camera.cx_offset - pairs[2]) + self._depth_px
        sound = np.clip(_SOUND_SHARE * disparity, _SOUND_PX_FAR, SOUND_PX)
        self.active[_DEPTH] |= abs(self._depth_px) - _SURE * self._depth_deviation > sound
        least = np.abs(errors) - _SURE * np.sqrt(covariance.diagonal())
        self.active[TIMING] |= least[TIMING] > (_SOUND_DELAY, _SOUND_READOUT)
        return lesson

    def bring_nearer(self, px: float) -> bool:
        """Add this much to every disparity, as a yaw, unless that is known to be too much."""
        if px > _SURE * self._depth_deviation:
            return False
        self._filter.errors[YAW] += px / self._per_depth[0]
        self.active[_DEPTH] = True
        return True

    @property
    def _depth_px(self) -> float:
        """What the errors take from the mean disparity."""
        return float(self._filter.errors[_DEPTH] @ self._per_depth)

    @property
    def _depth_deviation(self) -> float:
        covariance = self._filter.covariance[np.ix_(_DEPTH, _DEPTH)]
        return float(np.sqrt(self._per_depth @ covariance @ self._per_depth))

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        if not self.active.any():
            return {}
        errors, warnings, found = self.applied, {}, []
        rows, depth = self.rows_px(errors), abs(self._depth_px) * self.active[YAW]
        if rows > SOUND_PX or depth > _NAMED_PX:
            found.append(
                f"the cameras are not aligned as calibrated (rows off by {rows:.1f} px, "
                f"disparities by {depth:.1f} px), as after a knock; this is being corrected; "
                + _RECALIBRATE
            )
        if abs(errors[READOUT]) > _SOUND_READOUT:
            found.append(
                f"the cameras have a rolling shutter of {1e3 * abs(errors[READOUT]):.0f} ms; its "
                "effect on turns is being corrected; for fast motion use a global shutter"
            )
        if found:
            warnings["rig_corrected"] = ". Also, ".join(found)
        if abs(errors[DELAY]) > _SOUND_DELAY:
            warnings["out_of_sync"] = (
                f"the right camera is exposed {1e3 * abs(errors[DELAY]):.1f} ms "
                f"{'after' if errors[DELAY] > 0 else 'before'} the left one; this is being "
                "corrected for the static world only; trigger both cameras from one clock"
            )
        if self._knocks > _RESTLESS:
            warnings["rig_misaligned"] = _RESTLESS_WARNING
        return warnings


def health(errors: Array, camera: StereoCamera) -> dict[str, float]:
    """The errors for diagnostics, by name."""
    pitch, yaw, roll = np.degrees(errors[TURN]).tolist()
    values = {
        "pitch_deg": pitch,
        "yaw_deg": yaw,
        "roll_deg": roll,
        "zoom_percent": 100 * errors[ZOOM],
        "shift_px": camera.fx * errors[SHIFT],
        "drop_px": camera.fy * errors[DROP],
        "delay_ms": 1e3 * errors[DELAY],
        "readout_ms": 1e3 * errors[READOUT],
    }
    return {f"rig_{name}": float(value) + 0.0 for name, value in values.items()}
