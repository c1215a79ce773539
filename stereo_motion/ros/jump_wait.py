"""Hold a frame whose stamp jumps ahead, until the next shows whether time has jumped with it.

Odometry under one wild stamp would make tf and robot_localization refuse all that follows.
"""

import math
import time
from collections.abc import Callable
from typing import Any

from stereo_motion.io.messages.stream_faults import stamp_ahead
from stereo_motion.ros.base import BaseNode

_JUMP = 2.5  # times the step before
_LONGEST_WAIT_S = 2.0
_NAMED_S = 2.0  # of the wall clock


class JumpWait:
    """Passes frames on to `process`, in order. `stamp_of` gives a frame's stamp."""

    def __init__(
        self, node: BaseNode, process: Callable[[Any], None], stamp_of: Callable[[Any], float]
    ) -> None:
        self._node, self._process, self._stamp_of = node, process, stamp_of
        self._held: Any = None
        self._stamp = self._step = math.nan
        self._arrived = self._skipped = -math.inf
        self._timer = node.every(1.0, node.guarded(self._release))
        self._timer.cancel()

    def add(self, frame: Any) -> None:
        """Take the next frame."""
        stamp, now = self._stamp_of(frame), time.monotonic()
        if self._held is not None and self._stamp < stamp < (wild := self._stamp_of(self._held)):
            self._held, self._skipped = None, now
            self._node.counts["out_of_order"] += 1
            self._node.warn("stamps", {"bad_stamps": stamp_ahead(wild - stamp)})
        elif now - self._skipped > _NAMED_S:
            self._node.warnings.pop("stamps", None)
        self._release()
        step, waited, self._arrived = stamp - self._stamp, now - self._arrived, now
        self._held = frame
        # A real pause takes its time on the wall clock too.
        if step > _JUMP * self._step and step > 2 * waited:
            self._timer.timer_period_ns = int(1e9 * min(2 * step, _LONGEST_WAIT_S))
            self._timer.reset()
        else:
            self._release()

    def _release(self) -> None:
        self._timer.cancel()
        frame, self._held = self._held, None
        if frame is not None and not self._node.paused:
            stamp = self._stamp_of(frame)
            self._step = stamp - self._stamp if stamp > self._stamp else self._step
            self._stamp = stamp
            self._process(frame)
