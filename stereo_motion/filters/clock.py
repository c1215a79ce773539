"""Stamps in, time steps out."""

import math
import statistics
from collections import deque

from stereo_motion.errors import InputError

_LONGEST_STEP = 100.0  # frames


def check_increasing(stamp: float, last: float) -> None:
    """Raise an InputError unless the stamp is finite and after the last."""
    if not (math.isfinite(stamp) and stamp > last):
        raise InputError(f"stamps must increase, but {stamp} follows {last}")


class FrameClock:
    """Counts time in frames: the median of the latest intervals between stamps."""

    def __init__(self) -> None:
        self.stamp = -math.inf
        self.frame = math.inf
        """A frame's length in seconds; endless until there are two stamps."""
        self._intervals: deque[float] = deque(maxlen=15)

    def tick(self, stamp: float) -> float:
        """The frames since the last stamp; 0 for the first."""
        check_increasing(stamp, self.stamp)
        interval, self.stamp = stamp - self.stamp, stamp
        if math.isinf(interval):
            return 0.0
        self._intervals.append(interval)
        self.frame = statistics.median_low(self._intervals)
        return min(interval / self.frame, _LONGEST_STEP)
