"""What the three stereo nodes share: an estimator that starts anew whenever it has to."""

from collections.abc import Callable
from functools import partial
from typing import Any

from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.settings.stereo_nodes import STEREO_NODE_SETTINGS, StreamSettings
from stereo_motion.ros.base import BaseNode
from stereo_motion.ros.calibration_input import Camera
from stereo_motion.ros.timeline import Timeline
from stereo_motion.settings import Settings
from stereo_motion.stereo import StereoConfig


class StereoNode(BaseNode):
    """A node around `make(camera, config)`, with the settings of `kinds` besides."""

    def __init__(
        self, name: str, make: Callable[[Camera, StereoConfig], Any], *kinds: type[Settings]
    ) -> None:
        super().__init__(name, *kinds, StreamSettings, StereoConfig, others=STEREO_NODE_SETTINGS)
        self.transforms = StaticTransforms()
        self._make = make
        self._estimator: Any = None
        self._basis: tuple[Any, ...] = ()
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

    def restart(self) -> None:
        """Track anew from the next frame on. The pose carries on from where it is."""
        self._estimator = None

    def reset(self) -> None:
        """Start anew at the origin."""
        self.restart()

    def begun(self, camera: Camera) -> None:
        """Called when a new estimator has been made."""

    def estimator_for(self, stamp: float, camera: Camera, size: Any = None) -> Any:
        """The estimator to give this frame to, or None if its stamp says to skip it."""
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
        if self._estimator is None or self._basis != (camera, size):
            self._estimator = self._make(camera, self.settings[StereoConfig])
            self._basis = (camera, size)
            self.begun(camera)
        self.counts["frames"] += 1
        return self._estimator

    def _pause(self) -> None:
        self.paused = True

    def _resume(self) -> None:
        if self.paused:
            self.paused, self._timeline = False, Timeline()
            self.restart()


def _triggered(act: Callable[[], None], _: Any, response: Any) -> Any:
    act()
    response.success = True
    return response
