"""The stereo estimator over a recording with pauses, treated as the node treats them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.io.messages.detections import Found
from stereo_motion.io.messages.imu import Sample, as_arrays
from stereo_motion.io.messages.odom_frame import OdomFrame
from stereo_motion.stereo import StereoMotion
from stereo_motion.stereo.result import STATIC, MotionResult


class ResumingMotion:
    """`StereoMotion`, started anew from the last pose after a pause over `max_gap` seconds."""

    def __init__(
        self, make: Callable[[], StereoMotion], max_gap: float, note: Callable[[str], None]
    ) -> None:
        self._max_gap, self._note = max_gap, note
        self._make = make
        self.estimator = make()
        self._last: MotionResult | None = None
        self._start: OdomFrame | None = None
        self._next_point = self._last_object = 0  # ids stay unique over the whole run
        self._offsets = (0, 0)

    def update(
        self,
        left: Array,
        right: Array,
        stamp: float,
        imu: Sequence[Sample] = (),
        detections: Sequence[Found] = (),
    ) -> MotionResult:
        """One frame's estimate, in the coordinates of the recording's first frame."""
        if self._last and stamp - self._last.stamp > self._max_gap:
            self._note(
                f"after a pause of over {self._max_gap:g} s (the setting max_gap) tracking started "
                "anew from the last pose; motion during the pause is not known"
            )
            self.estimator = self._make()
            self._start = OdomFrame(np.eye(4), self._last.pose, self._last.pose_covariance)
            self._offsets = (self._next_point, self._last_object)
        if imu:
            self.estimator.add_imu(*as_arrays(imu))
        for found in detections:
            self.estimator.add_detections(*found)
        result = self.estimator.update(left, right, stamp)
        if self._start:
            result = _renumbered(self._start.place(result), *self._offsets)
        self._next_point = max(self._next_point, int(result.points["id"].max(initial=0)) + 1)
        self._last_object = max([self._last_object, *(body.id for body in result.objects)])
        self._last = result
        return result


def _renumbered(result: MotionResult, point_offset: int, object_offset: int) -> MotionResult:
    points = result.points.copy()
    points["id"] += point_offset
    points["body"][points["body"] > STATIC] += object_offset
    objects = tuple(replace(body, id=body.id + object_offset) for body in result.objects)
    return replace(result, points=points, objects=objects)
