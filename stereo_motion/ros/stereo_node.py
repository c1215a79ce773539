"""What the three stereo nodes share: an estimator that starts anew whenever it has to."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from stereo_motion import kernels
from stereo_motion.arrays import Array
from stereo_motion.geometry.depth_camera import AnyCamera
from stereo_motion.io.messages.standard import seconds
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.settings.stereo_nodes import STEREO_NODE_SETTINGS, StreamSettings
from stereo_motion.report.pair_check import PairCheck
from stereo_motion.ros.base import BaseNode
from stereo_motion.ros.imu_input import ImuInput
from stereo_motion.ros.timeline import Timeline
from stereo_motion.settings import Settings
from stereo_motion.stereo import StereoConfig


class StereoNode(BaseNode):
    """A node around `make(camera, config, ...)`, with the settings of `kinds` besides."""

    def __init__(self, name: str, make: Callable[..., Any], *kinds: type[Settings]) -> None:
        super().__init__(name, *kinds, StreamSettings, StereoConfig, others=STEREO_NODE_SETTINGS)
        self.transforms = StaticTransforms()
        self.imu: ImuInput | None = None  # only the nodes that estimate the motion have one
        self.pair_check = PairCheck()  # only the nodes with a camera give it pairs
        self._make = make
        self._estimator: Any = None
        self._basis: tuple[Any, ...] = ()
        self._extras: dict[str, Array] = {}
        self._timeline = Timeline()
        self.tf_static = self.listen(
            TFMessage, "/tf_static", self.transforms.add, lasting=True, required=False
        )
        for service, act in (
            ("reset", self.reset),
            ("pause", self._pause),
            ("resume", self._resume),
        ):
            self.create_service(Trigger, f"~/{service}", partial(_triggered, act))
        if not kernels.KERNELS:
            self.get_logger().warning(kernels.WITHOUT_KERNELS)

    def restart(self) -> None:
        """Track anew from the next frame on. The pose carries on from where it is."""
        self._estimator = None

    def reset(self) -> None:
        """Start anew at the origin."""
        self.restart()

    def begun(self, camera: AnyCamera) -> None:
        """Called when a new estimator has been made."""

    def awaits_imu(self, stamp: float, period: float) -> bool:
        """Whether a frame would gain by waiting for the IMU."""
        if not (self.imu and self.imu.used):
            return False
        fused = self._estimator is not None and "imu_from_left" in self._extras
        needed = self._estimator.imu_needed_until(stamp) if fused else float("-inf")
        return self.imu.is_behind(needed, period)

    def estimator_for(
        self, header: Any, camera: AnyCamera, size: Any = None, **extras: Array | None
    ) -> Any:
        """The estimator to give this frame to, or None if its stamp says to skip it.

        `extras` are further arguments of `make`. /tf_static stands in for `imu_from_left`.
        """
        stamp, stated = seconds(header.stamp), extras.pop("imu_from_left", None)
        step = self._timeline.step(stamp, self.settings[StreamSettings].max_gap)
        if step == "skip":
            self.counts["out_of_order"] += 1
            return None
        if step != "next":
            self.counts["time_jumps"] += 1
            self.problem("time", f"time jumped {step}; tracking starts anew")
            # A bag that loops, or a simulation that is reset, puts the robot back too.
            replayed = step == "back" and self.get_parameter("use_sim_time").value
            self.reset() if replayed else self.restart()
        if self.imu:
            extras["imu_from_left"] = self.imu.mount(self.transforms, header.frame_id, stated)
            if step == "back":
                self.imu.forget_after(stamp)
        given = {name: value for name, value in extras.items() if value is not None}
        if self._estimator is None or self._basis != (camera, size) or _differ(given, self._extras):
            self._estimator = self._make(camera, self.settings[StereoConfig], **given)
            self._basis, self._extras = (camera, size), given
            self.begun(camera)
        if self.imu and "imu_from_left" in given:
            self.imu.feed(self._estimator, stamp)
        self.counts["frames"] += 1
        return self._estimator

    def _pause(self) -> None:
        self.paused = True

    def _resume(self) -> None:
        if self.paused:
            self.paused, self._timeline = False, Timeline()
            self.restart()


def _differ(one: dict[str, Array], other: dict[str, Array]) -> bool:
    return one.keys() != other.keys() or not all(
        one[name] is other[name] or np.array_equal(one[name], other[name]) for name in one
    )


def _triggered(act: Callable[[], None], _: Any, response: Any) -> Any:
    act()
    response.success = True
    return response
