"""`stereo_motion_node`'s odometry and snapshots, in the order in which the mapper takes them."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from nav_msgs.msg import Odometry as OdometryMessage
from tf2_msgs.msg import TFMessage

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.mapping import (
    DEPTH,
    IMAGE,
    INFO,
    MASK,
    SNAPSHOT_TOPICS,
    read_snapshot,
)
from stereo_motion.io.messages.motion import child_frame
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL, carried
from stereo_motion.io.messages.planar import UNMEASURED, is_planar
from stereo_motion.io.messages.standard import read_pose, seconds
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.settings.stereo_nodes import FrameSettings
from stereo_motion.mapping.mapper import Odometry, check
from stereo_motion.ros.base import ERROR, BaseNode
from stereo_motion.ros.conversion import message_class
from stereo_motion.stereo import Snapshot

_LONGEST_WAIT_S, _MOST_WAITING = 1.0, 300  # of odometry, for its snapshot
_KEPT_IMAGES = 10
_JUMP = 1.0  # a twist's variance from which the last map -> odom may not hold


class Frame(NamedTuple):
    """An Odometry message, the base's pose in it, and the same as the camera's odometry."""

    message: Any
    base: Array
    camera: Odometry


class MapInput:
    """Calls `process(frame, snapshot)` for each frame in turn, and `arrived(frame)` at once."""

    def __init__(
        self,
        node: BaseNode,
        process: Callable[[Frame, Callable[[], Snapshot | None]], None],
        arrived: Callable[[Frame], None],
    ) -> None:
        self._node, self._process, self._arrived = node, process, arrived
        self._transforms, self._camera_frame = StaticTransforms(), ""
        self._waiting: deque[Frame] = deque()
        self._parts: dict[str, deque[Any]] = {}
        node.listen(TFMessage, "/tf_static", self._transforms.add, lasting=True, required=False)
        node.listen(OdometryMessage, "odom", self._receive_odometry, depth=_MOST_WAITING)
        for topic in (INFO, MASK, IMAGE, DEPTH):
            self._parts[topic] = deque(maxlen=_KEPT_IMAGES)
            node.listen(message_class(SNAPSHOT_TOPICS[topic]), topic, partial(self._receive, topic))

    def _receive(self, topic: str, message: Any) -> None:
        self._camera_frame = message.header.frame_id
        self._parts[topic].append(message)
        self._work(message.header.stamp)

    def _receive_odometry(self, message: Any) -> None:
        if (frame := self._frame(message)) is None:
            return
        waiting, stamp = self._waiting, frame.camera.stamp
        has_jumped = frame.camera.twist_covariance.diagonal().max() > _JUMP
        waiting.append(frame)
        while waiting and (
            has_jumped
            or len(waiting) > _MOST_WAITING
            or not 0 <= stamp - waiting[0].camera.stamp < _LONGEST_WAIT_S
        ):
            self._process(waiting.popleft(), _nothing)
        self._arrived(frame)
        self._work(message.header.stamp)

    def _work(self, stamp: Any) -> None:
        """If all of this stamp has come, process the frames up to it."""
        parts = {
            topic: message
            for topic, kept in self._parts.items()
            for message in kept
            if message.header.stamp == stamp
        }
        stamps = [frame.message.header.stamp for frame in self._waiting]
        if len(parts) == len(self._parts) and stamp in stamps:
            for _ in range(stamps.index(stamp)):
                self._process(self._waiting.popleft(), _nothing)
            self._process(self._waiting.popleft(), partial(read_snapshot, parts))

    def _frame(self, message: Any) -> Frame | None:
        """None while the camera's place on the robot is unknown."""
        base, name = (
            read_pose(message.pose.pose.position, message.pose.pose.orientation),
            message.child_frame_id,
        )
        if base is None:
            raise InputError("odom is not a finite pose with a quaternion")
        covariance, stamp = (
            np.reshape(message.twist.covariance, (6, 6)),
            seconds(message.header.stamp),
        )
        check(Odometry(stamp, base, covariance))
        is_camera = name == child_frame(FrameSettings())
        mount = (
            BODY_FROM_OPTICAL if is_camera else self._transforms.lookup(name, self._camera_frame)
        )
        if mount is None:
            if self._camera_frame:
                text = f"waiting for /tf_static to join '{name}' to '{self._camera_frame}'"
                self._node.problem("mount", text, ERROR)
            return None
        covariance = covariance + UNMEASURED * is_planar(message.pose.covariance)
        covariance = carried(se3.adjoint(se3.invert(mount)), covariance)
        return Frame(message, base, Odometry(stamp, base @ mount, covariance))


def _nothing() -> None:
    return None
