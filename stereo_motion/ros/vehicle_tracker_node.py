"""`vehicle_tracker_node`: follows vehicles in a UAV's images, and says how to fly after one."""

import time
from typing import Any

import numpy as np
from sensor_msgs.msg import Image
from std_srvs.srv import Trigger
from vision_msgs.msg import Detection2D

from stereo_motion.aerial import GroundView, VehicleTrackerConfig
from stereo_motion.arrays import Array, eight_bit
from stereo_motion.errors import InputError
from stereo_motion.io.formats.images import image_size
from stereo_motion.io.messages.standard import make_header, seconds
from stereo_motion.io.settings.stereo_nodes import StreamSettings
from stereo_motion.io.settings.tracker_node import (
    TRACKER_NODE,
    TRACKER_NODE_SETTINGS,
    GroundSettings,
    TargetSettings,
)
from stereo_motion.ros.backlog import Backlog
from stereo_motion.ros.base import OK, WARN, BaseNode, Status
from stereo_motion.ros.conversion import new, pixels
from stereo_motion.ros.timeline import Timeline
from stereo_motion.ros.vehicle_tracker_camera import PlacedCamera
from stereo_motion.ros.vehicle_tracker_fix import TargetFix
from stereo_motion.ros.vehicle_tracker_following import Following
from stereo_motion.ros.vehicle_tracker_output import TrackerOutput
from stereo_motion.ros.vehicle_tracker_targets import NamedTargets


class VehicleTrackerNode(BaseNode):
    """Images and targets in; tracks out, and with the camera's pose also metres and a command."""

    _targets: NamedTargets

    def __init__(self) -> None:
        super().__init__(TRACKER_NODE, VehicleTrackerConfig, *TRACKER_NODE_SETTINGS)
        self._output = TrackerOutput(self)
        self._camera = PlacedCamera(self)
        self._following = Following(self, self._camera)
        self._fix = TargetFix(self, self._camera)
        self._backlog = Backlog(self, self._process, lambda: True)
        self._images = self.listen(Image, "image", self._backlog.add)
        targets = self.listen(Detection2D, "target", self._on_target, lasting=True, required=False)
        self._backlog.sources = [*self._camera.sources, self._fix.source, targets, self._images]
        self._timeline = Timeline()
        self._last_target: Any = None
        self._milliseconds = 0.0
        self._in_use = self._present_settings()
        self._start_over(with_boxes=True)
        self.create_service(Trigger, "~/reset", self._on_reset)

    def status(self) -> Status:
        """Each target's state."""
        names = self._targets.names
        states = {names[t.id]: t.state for t in self._targets.result.tracks if t.id in names}
        values: dict[str, Any] = {
            "ms_per_frame": self._milliseconds,
            "on_ground": self._view is not None,
        }
        values |= {f"target {name}": state for name, state in states.items()}
        if watching := self.settings[VehicleTrackerConfig].all_vehicles:
            values["vehicles"] = len(self._targets.result.vehicles)
        if not states and not watching:
            return WARN, "no target; set the box parameter, or publish on target", values
        if lost := [name for name, state in states.items() if state == "lost"]:
            return WARN, f"lost {', '.join(lost)}; still searching", values
        return OK, "tracking" if states else "watching the traffic", values

    def restart(self) -> None:
        """Apply changed parameters. Only those of the tracker itself cost what it has learned."""
        old, self._in_use = self._in_use, self._present_settings()
        changed = {kind for kind in old if old[kind] != self._in_use[kind]}
        if not changed or TargetSettings in changed:  # with no change, a callback has failed
            self._start_over(with_boxes=bool(changed))
        elif VehicleTrackerConfig in changed:
            self._targets = self._targets.reconfigured(self.settings[VehicleTrackerConfig])

    def _present_settings(self) -> dict[Any, Any]:
        return {
            kind: self.settings[kind] for kind in (VehicleTrackerConfig, *TRACKER_NODE_SETTINGS)
        }

    def _start_over(self, with_boxes: bool) -> None:
        self._targets = NamedTargets(self.settings[VehicleTrackerConfig])
        self._view: GroundView | None = None
        self._following.stop()
        for box in self.settings[TargetSettings].boxes() if with_boxes else ():
            self._targets.give(box)

    def _on_reset(self, _: Any, response: Any) -> Any:
        self._start_over(with_boxes=False)
        self._last_target = None
        response.success, response.message = True, "all targets are dropped"
        return response

    def _on_target(self, message: Any) -> None:
        # `ros2 topic pub` repeats its message, and by then the vehicle has moved on.
        if message == self._last_target:
            return
        self._last_target, box = message, message.bbox
        size = np.array([box.size_x, box.size_y])
        if size.any() or not message.id:
            corner = np.array([box.center.position.x, box.center.position.y]) - size / 2
            self._targets.give(
                np.r_[corner, size], message.id, seconds(message.header.stamp) or None
            )
        elif not self._targets.remove(message.id):
            try:
                self._targets.pick(message.id)
            except InputError:
                self._last_target = None  # a repeat may find it visible
                raise

    def _process(self, message: Any) -> None:
        started, header = time.perf_counter(), message.header
        image, stamp = eight_bit(pixels(message, colour=True)), seconds(header.stamp)
        self._check_continuity(stamp, image)
        view = self._camera.view(header, image_size(image), self._images.topic)
        motion, self._view = view.motion_since(self._view) if view and self._view else None, view
        trusted = motion if self.settings[GroundSettings].background_from_odom else None
        for refusal in self._targets.update(image, stamp, trusted, view):
            self.problem("target", f"refused a target: {refusal}")
        result, names = self._targets.result, self._targets.all_names
        self.counts["frames"] += 1

        followed = self._targets.followed
        vehicle = view.locate(followed) if view and followed and followed.state != "lost" else None
        self._following.see(header.stamp, image, view, followed, vehicle)
        if followed and vehicle:
            self._fix.publish(header.stamp, vehicle, f"vehicle_{names[followed.id]}")
        placed = make_header(new, header.stamp, self._camera.world or "") if view else header
        if view:
            self._output.on_ground(placed, result, names, view)
        self._output.in_image(header, result, names, image)
        self._output.particles(placed, result, view)
        self._milliseconds = 1000 * (time.perf_counter() - started)
        self.report()

    def _check_continuity(self, stamp: float, image: Array) -> None:
        """After a jump back in time or a change of size, the targets are no longer there."""
        step = self._timeline.step(stamp, self.settings[StreamSettings].max_gap)
        if step == "skip":
            raise InputError(f"its stamp, {stamp:.3f}, does not increase")
        if step == "back":
            self.counts["time_jumps"] += 1
            self.problem("jump", "time went back; starting again from the box parameter")
            self._start_over(with_boxes=True)
        elif self._targets.size not in (None, image_size(image)):
            self.problem("jump", "the image size changed; give the targets again")
            self._start_over(with_boxes=False)
        elif step == "ahead":
            self.counts["time_jumps"] += 1
            self.problem("jump", "a long pause between images; searching for the targets")
