"""Hold a frame until the IMU has caught up with it, but for less than a frame period."""

from collections import deque
from collections.abc import Callable
from typing import Any

from stereo_motion.ros.stereo_node import StereoNode

_SHARE = 0.9  # of the period, so that the frame is under way before the next one comes


class ImuWait:
    """Passes frames on to `process`, in order. `stamp_of` gives a frame's stamp."""

    def __init__(
        self, node: StereoNode, process: Callable[[Any], None], stamp_of: Callable[[Any], float]
    ) -> None:
        self._node, self._process, self._stamp_of = node, node.guarded(process), stamp_of
        self._held: Any = None
        self._stamp = float("nan")
        self._intervals: deque[float] = deque(maxlen=16)
        self._timer = node.every(1.0, self._give_up)
        self._timer.cancel()
        if node.imu:
            node.imu.wake = self._look

    def add(self, frame: Any) -> None:
        """Take the next frame. One that still waits goes on at once."""
        self._give_up()
        stamp = self._stamp_of(frame)
        if stamp > self._stamp:
            self._intervals.append(stamp - self._stamp)
        self._held, self._stamp = frame, stamp
        self._look()
        if self._held is not None:
            self._timer.timer_period_ns = int(1e9 * _SHARE * min(self._intervals))
            self._timer.reset()

    def _look(self) -> None:
        period = min(self._intervals, default=0.0)
        if self._held is not None and not (self._node.awaits_imu(self._stamp, period) and period):
            self._release()

    def _give_up(self) -> None:
        if self._held is not None:
            self._node.counts["imu_late"] += 1
            self._release()

    def _release(self) -> None:
        self._timer.cancel()
        frame, self._held = self._held, None
        if not self._node.paused:
            self._process(frame)
