"""A recording's IMU samples or detections, handed out frame by frame."""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, Generic, TypeVar

from stereo_motion.io.messages.imu import IMU_LEAD

Sample = TypeVar("Sample", bound=Sequence[Any])  # its stamp comes first

# So many in a row must lie beyond a frame, or one wild stamp would hold back all that follow it.
_LOOK_AHEAD = 3
_OLDEST = 5.0  # s before a frame: an IMU may have been recorded for long before the cameras


class Feed(Generic[Sample]):
    """One pass over samples that are in time order, or nearly."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self._samples = iter(samples)
        self._ahead: deque[Sample] = deque()

    def for_frame(self, stamp: float) -> list[Sample]:
        """The samples not yet handed out that the estimator can use for a frame at this stamp."""
        taken: list[Sample] = []
        while True:
            self._ahead.extend(islice(self._samples, _LOOK_AHEAD - len(self._ahead)))
            if all(sample[0] > stamp + IMU_LEAD for sample in self._ahead):
                return taken
            sample = self._ahead.popleft()
            if abs(sample[0] - stamp) < _OLDEST:
                taken.append(sample)
