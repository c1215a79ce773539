"""Notices other nodes that publish our transform, or on our odometry's topic."""

import time
from collections import deque
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from tf2_msgs.msg import TFMessage

from stereo_motion.ros.base import BaseNode
from stereo_motion.ros.events import NO_SUBSCRIPTION_EVENTS
from stereo_motion.ros.polling import Gate, poll

# A robot's /tf is too busy to read in full: only its latest messages are, from time to time.
_SAMPLE, _LOOK_EVERY = 30, 0.5  # messages, seconds


class Rivals:
    """Warns through the node's diagnostics. `odometry` is its publisher of `odom`."""

    def __init__(self, node: BaseNode, odometry: Any) -> None:
        self._node, self._odometry = node, odometry
        self._child, self._next_look = "", 0.0
        # rclpy does not say who sent a message, so ours are known by their headers.
        self._sent: deque[Any] = deque(maxlen=2 * _SAMPLE)
        self._tf = node.create_subscription(
            TFMessage,
            "/tf",
            self._read,
            QoSProfile(depth=_SAMPLE, reliability=ReliabilityPolicy.BEST_EFFORT),
            callback_group=Gate(shut=True),
            event_callbacks=NO_SUBSCRIPTION_EVENTS,
            raw=True,
        )

    def look(self, link: Any) -> None:
        """Call this after each frame, with the transform that was published for it, or None."""
        if link:
            self._sent.append(link.header)
        self._child = link.child_frame_id if link else ""
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + _LOOK_EVERY
        for _ in range(_SAMPLE):
            if not poll(self._tf):
                break
        if self._node.count_publishers(topic := self._odometry.topic_name) > 1:
            self._node.problem(
                "rival odom",
                f"another node also publishes on {topic}; move ours, as with odom:=visual_odom",
            )

    def _read(self, data: bytes) -> None:
        if not self._child or self._child.encode() not in data:
            return
        for link in deserialize_message(data, TFMessage).transforms:
            if link.child_frame_id.lstrip("/") != self._child:
                continue
            if link.header in self._sent:
                self._sent.remove(link.header)
            else:
                self._node.problem(
                    "rival tf",
                    f"another node also publishes '{link.header.frame_id}' -> '{self._child}' on "
                    "/tf, and a frame can have only one parent; set publish_tf to false",
                )
