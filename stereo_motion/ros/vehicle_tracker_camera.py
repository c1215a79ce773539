"""Where the UAV's camera was for each image: its calibration, and its pose from odometry."""

from collections import deque
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo
from tf2_msgs.msg import TFMessage

from stereo_motion.aerial import GroundView
from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.camera_info import is_rectified, lens_from_info
from stereo_motion.io.messages.standard import read_pose, seconds
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.settings.tracker_node import GroundSettings
from stereo_motion.ros.base import BaseNode

_KEPT_POSES = 1000
_FARTHEST_POSE = 0.3  # seconds from an image to the nearest pose
_STEP_BACK = 1.0  # seconds; a pose so much older than the last means that time went back


class PlacedCamera:
    """Listens to `camera_info`, `camera_odom` and `/tf_static`. Tracking needs none of them."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._info: Any = None
        self._transforms = StaticTransforms()
        self._poses: deque[tuple[float, Array]] = deque(maxlen=_KEPT_POSES)
        self._child = ""
        self.world: str | None = None
        """The odometry's frame, once there is any."""
        self.sources = [
            node.listen(CameraInfo, "camera_info", self._on_info, lasting=True, required=False),
            node.listen(
                TFMessage, "/tf_static", self._transforms.add, lasting=True, required=False
            ),
            node.listen(Odometry, "camera_odom", self._on_odometry, required=False),
        ]

    def view(self, header: Any, size: tuple[int, int], topic: str) -> GroundView | None:
        """The camera of an image on `topic`. If odometry comes but is of no use, it says why."""
        if self.world is None:
            return None
        try:
            if self._info is None:
                raise InputError(f"nothing arrives on {self.sources[0].topic}")
            lens = lens_from_info(self._info, is_rectified(topic), size)
            pose = self._pose_at(seconds(header.stamp)) @ self._mount(header.frame_id)
            view = GroundView(lens, pose, self._node.settings[GroundSettings].ground_height)
            if not np.isfinite(view.to_ground(np.array([size]) / 2)).all():
                raise InputError(
                    f"the camera, at z = {pose[2, 3]:.1f} m, does not look down on the ground; "
                    "check ground_height, and that camera_odom's z is up"
                )
        except InputError as error:
            self._node.problem("ground", f"no position on the ground: {error}")
            return None
        self._node.solved("ground")
        return view

    def _on_info(self, message: Any) -> None:
        self._info = message

    def _on_odometry(self, message: Any) -> None:
        pose = read_pose(message.pose.pose.position, message.pose.pose.orientation)
        if pose is None:
            raise InputError("camera_odom holds a pose that is not finite, or has no rotation")
        stamp, frames = (
            seconds(message.header.stamp),
            (message.header.frame_id, message.child_frame_id),
        )
        if frames != (self.world, self._child) or stamp < self._poses[-1][0] - _STEP_BACK:
            self._poses.clear()
        self.world, self._child = frames
        if not self._poses or stamp > self._poses[-1][0]:
            self._poses.append((stamp, pose))

    def _pose_at(self, stamp: float) -> Array:
        """Between the two nearest poses, or a little beyond the last."""
        stamps = np.array([each for each, _ in self._poses])
        if (apart := np.abs(stamps - stamp).min()) > _FARTHEST_POSE:
            raise InputError(f"the nearest camera_odom is {apart:.3g} s from the image's stamp")
        if len(stamps) == 1:
            return self._poses[0][1]
        later = int(np.clip(np.searchsorted(stamps, stamp), 1, len(stamps) - 1))
        (start, first), (end, second) = self._poses[later - 1], self._poses[later]
        share = np.clip((stamp - start) / (end - start), -3, 4)
        return first @ se3.exp(share * se3.log(se3.invert(first) @ second))

    def _mount(self, frame: str) -> Array:
        """From the image's optical frame into the one that the odometry describes."""
        if self._child.lstrip("/") in ("", frame.lstrip("/")):
            return np.eye(4)
        mount = self._transforms.lookup(self._child, frame)
        if mount is None:
            raise InputError(
                f"camera_odom describes '{self._child}' but the images are in '{frame}'; "
                "waiting for /tf_static to join the two"
            )
        return mount
