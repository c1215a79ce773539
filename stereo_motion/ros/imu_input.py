"""The `imu` topic: its samples, its mount, and whether a frame should wait for it."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from sensor_msgs.msg import Imu

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.messages.imu import (
    IMU_LEAD,
    Sample,
    as_arrays,
    earlier,
    read_imu,
    unknown_mount,
    usable_mount,
)
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.settings.stereo_nodes import ImuSettings
from stereo_motion.ros.base import BaseNode

_DEPTH = 400  # messages; the most that Fast DDS keeps by default
_MOST_KEPT = 10_000  # samples that wait for their frames
# Of the samples that have piled up. Answering all would starve the frames on a slow computer.
_MOST_ANSWERED = 5
_KEEPS_ITS_FRAME = 1.0  # s of the wall clock, against a second IMU on the topic
# An IMU that is further behind a frame than both of these is silent, and is not waited for.
_SILENT_SECONDS, _SILENT_PERIODS = 0.5, 2
_SILENT = (
    "the IMU is not used, as nothing has come on {}; start its driver, remap `imu`, or set "
    "use_imu false"
)


class ImuInput:
    """Keeps samples until a frame needs them. A turn of the executor for each would be costly,
    so they are read in one go, unless `eager()` holds or a frame is waiting.

    `heard` is called with the newest stamps that such a turn has brought.
    """

    def __init__(
        self, node: BaseNode, eager: Callable[[], bool], heard: Callable[[list[float]], None]
    ) -> None:
        self._node, self._eager, self._heard = node, eager, heard
        self.source = node.listen(Imu, "imu", self._receive, depth=_DEPTH)
        self.source.wanted = lambda: self.used
        # Images crowd out a sample now and then, and its repair would stall the rest for a second.
        self.source.urgent = True
        self.wake: Callable[[], None] = lambda: None  # asks again for the frame that waits
        self.fault = ""  # why there is no mount
        self._samples: deque[Sample] = deque(maxlen=_MOST_KEPT)
        self._newest = self._last_heard = float("-inf")
        self._delay = 0.0
        self._frame: str | None = None
        self._given: bytes | bool = False
        self._mount: Array | None = None
        self._fresh: list[float] = []
        self._reading = self._awaited = False

    @property
    def used(self) -> bool:
        """The setting `use_imu`."""
        return self._node.settings[ImuSettings].use_imu

    def mount(
        self, transforms: StaticTransforms, camera_frame: str, stated: Array | None
    ) -> Array | None:
        """The IMU from the left camera: as a calibration has `stated`, or else by /tf_static."""
        self.fault = ""
        if not self.used or stated is not None:
            return stated if self.used else None
        if self._frame is None:
            self.fault = _SILENT.format(self.source.topic)
            return None
        given = transforms.lookup(self._frame, camera_frame)
        if given is None or given.tobytes() != self._given:  # making it exact takes a while
            self._given, self._mount = given is not None and given.tobytes(), usable_mount(given)
        if self._mount is None:
            self.fault = unknown_mount(self._frame, camera_frame, transforms)
        return self._mount

    def set_delay(self, delay: float) -> None:
        """Take a calibration's delay out of the stamps, also of the samples that wait."""
        if change := delay - self._delay:
            self._samples = deque((earlier(each, change) for each in self._samples), _MOST_KEPT)
            self._delay, self._newest = delay, self._newest - change

    def is_behind(self, needed: float, period: float) -> bool:
        """Whether the sample at the `needed` stamp is still on its way."""
        self._read()
        self._awaited = 0 < needed - self._newest < max(_SILENT_SECONDS, _SILENT_PERIODS * period)
        self.source.wake_executor(self._awaited or self._eager())
        return self._awaited

    def feed(self, estimator: Any, stamp: float) -> None:
        """Hand over the samples that serve a frame at this stamp."""
        self._awaited, limit = False, stamp + IMU_LEAD
        if due := [sample for sample in self._samples if sample[0] <= limit]:
            estimator.add_imu(*as_arrays(due))
            self._keep(lambda sample: sample[0] > limit)

    def forget_after(self, stamp: float) -> None:
        """Time has jumped back to here, so later samples are of the time before."""
        self._keep(lambda sample: sample[0] < stamp + _SILENT_SECONDS)

    def _keep(self, wanted: Callable[[Sample], bool]) -> None:
        self._samples = deque(filter(wanted, self._samples), _MOST_KEPT)

    def _receive(self, message: Any) -> None:
        now, frame = time.monotonic(), message.header.frame_id
        if frame != self._frame and now - self._last_heard < _KEEPS_ITS_FRAME:
            raise InputError(
                f"{self.source.topic} has samples in both '{self._frame}' and '{frame}'; "
                "give each IMU a topic of its own"
            )
        self._frame, self._last_heard = frame, now
        self._samples.append(earlier(read_imu(message), self._delay))
        self._newest = self._samples[-1][0]
        self._fresh.append(self._newest)
        if not self._reading:
            self._read()
            self.source.wake_executor(self._awaited or self._eager())
            if self._awaited:
                self.wake()

    def _read(self) -> None:
        self._reading = True
        for _ in range(_MOST_KEPT):
            if not self.source.pass_on():
                break
        self._reading = False
        fresh, self._fresh = self._fresh, []
        if fresh and self._eager():
            self._heard(fresh[-_MOST_ANSWERED:])
