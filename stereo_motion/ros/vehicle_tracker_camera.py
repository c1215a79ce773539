"""Where the UAV's camera was for each image: its calibration, the UAV's pose, and the gimbal's."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo
from tf2_msgs.msg import TFMessage

from stereo_motion.aerial import GroundView
from stereo_motion.aerial.ground.pursuit import Drone
from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.messages.camera_info import is_rectified, lens_from_info
from stereo_motion.io.messages.moving_tf import MovingTransforms, PoseHistory, is_upright
from stereo_motion.io.messages.standard import read_pose, seconds
from stereo_motion.io.settings.tracker_node import GroundSettings
from stereo_motion.ros.base import BaseNode
from stereo_motion.ros.inputs import type_name

_POSE_TOPICS = {
    "nav_msgs/msg/Odometry": "camera_odom",
    "geometry_msgs/msg/PoseStamped": "camera_pose",
}
_CHECK_TYPES_EVERY = 1.0  # seconds


class PlacedCamera:
    """Listens to `camera_info`, the UAV's pose and the transforms. Tracking needs none of them."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._info: Any = None
        self._transforms = MovingTransforms()
        self._child = ""  # the frame that the poses describe; empty for the image's
        self._optical = self._fixed = False
        self.poses = PoseHistory("pose")
        self.world: str | None = None
        """The poses' frame, once there are any."""
        self.on_gimbal = False
        """Whether a moving joint carried the camera in the last view."""
        self._odometry = node.listen(Odometry, "camera_odom", self._on_odometry, required=False)
        self._pose = node.listen(PoseStamped, "camera_pose", self._on_pose, required=False)
        joints = node.listen(
            TFMessage, "/tf", self._transforms.add_moving, required=False, depth=100
        )
        joints.wanted = lambda: not self._fixed  # a busy /tf is costly to read
        self.sources = [
            node.listen(CameraInfo, "camera_info", self._on_info, lasting=True, required=False),
            node.listen(
                TFMessage, "/tf_static", self._transforms.add_static, lasting=True, required=False
            ),
            *(self._odometry, self._pose, joints),
        ]
        self._type_check = node.every(_CHECK_TYPES_EVERY, self._check_types)

    def view(self, header: Any, size: tuple[int, int], topic: str) -> GroundView | None:
        """The camera of an image on `topic`. If poses come but are of no use, it says why."""
        if self.world is None:
            return None
        try:
            if self._info is None:
                raise InputError(f"nothing arrives on {self.sources[0].topic}")
            lens = lens_from_info(self._info, is_rectified(topic), size)
            stamp = seconds(header.stamp)
            pose = self.poses.at(stamp) @ self._mount(header.frame_id, stamp)
            view = GroundView(lens, pose, self._node.settings[GroundSettings].ground_height)
            if not np.isfinite(view.to_ground(np.array([size]) / 2)).all():
                raise InputError(
                    f"the camera, at z = {pose[2, 3]:.1f} m, does not look down on the ground; "
                    "check ground_height, that the pose's z is up, and that the image's frame is "
                    "an optical one"
                )
        except InputError as error:
            self._node.problem("ground", f"no position on the ground for an image: {error}")
            return None
        self._node.solved("ground")
        return view

    def drone(self) -> tuple[float, Drone]:
        """The UAV by its newest pose, and that pose's stamp."""
        stamp, pose = self.poses.latest
        # A camera's nose is where it looks, or the image's top if it looks straight down.
        nose = pose[:3, 2] - pose[:3, 1] if self._optical else pose[:3, 0]
        return stamp, Drone(pose[:3, 3], self.poses.velocity, math.atan2(nose[1], nose[0]))

    def _on_info(self, message: Any) -> None:
        self._info = message

    def _on_odometry(self, message: Any) -> None:
        self._add(self._odometry.topic, message.header, message.pose.pose, message.child_frame_id)

    def _on_pose(self, message: Any) -> None:
        # ArduPilot labels its pose with the body's frame, and would fly a command with that label
        # in the body's axes.
        if message.header.frame_id == "base_link":
            message.header.frame_id = "map"
        if not self._odometry.received:
            self._add(self._pose.topic, message.header, message.pose, "")

    def _add(self, topic: str, header: Any, place: Any, child: str) -> None:
        pose = read_pose(place.position, place.orientation)
        if pose is None:
            raise InputError(f"{topic} holds a pose that is not finite, or has no rotation")
        if not child and is_upright(pose):
            child = self._node.settings[GroundSettings].body_frame
        world = header.frame_id
        if (world, child) != (self.world, self._child):
            self.world, self._child, self._fixed = world, child, False
            self.poses = PoseHistory(f"pose on {topic}")
        self.poses.add(seconds(header.stamp), pose)

    def _mount(self, frame: str, stamp: float) -> Array:
        """From the image's optical frame into the one that the poses describe."""
        self._optical, self._fixed = self._child.lstrip("/") in ("", frame.lstrip("/")), False
        found = self._transforms.lookup(self._child or frame, frame, stamp)
        if found is None:
            raise InputError(
                f"the pose describes '{self._child}' but the images are in '{frame}'; "
                "waiting for /tf_static or /tf to join the two"
            )
        mount, self.on_gimbal = found
        self._fixed = not self.on_gimbal
        return mount

    def _check_types(self) -> None:
        """DDS joins no publisher of another type, and says nothing of it."""
        if self.world is not None:
            self._type_check.cancel()
            return
        for source, name in zip((self._odometry, self._pose), _POSE_TOPICS.values(), strict=True):
            for each in self._node.get_publishers_info_by_topic(name):
                if each.topic_type != type_name(source.kind):
                    takes = " and ".join(f"{key} on {at}" for key, at in _POSE_TOPICS.items())
                    self._node.problem(
                        "type", f"{source.topic} carries {each.topic_type}; the node takes {takes}"
                    )
