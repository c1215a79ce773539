"""The mask of what moves, and the image and depth that go with it, while someone subscribes."""

import math
from typing import Any

from stereo_motion.io.messages.mapping import SNAPSHOT_TOPICS, snapshot_messages
from stereo_motion.io.messages.standard import seconds
from stereo_motion.io.settings.stereo_nodes import SnapshotSettings
from stereo_motion.ros.base import BaseNode, wanted
from stereo_motion.ros.conversion import message_class, new
from stereo_motion.stereo import StereoMotion

_EARLY = 0.1  # of the period: a frame that jitter makes a little early still counts


class SnapshotOutput:
    """The publishers of SNAPSHOT_TOPICS."""

    def __init__(self, node: BaseNode) -> None:
        self._node, self._last = node, -math.inf
        self._outputs = {
            topic: node.output(message_class(kind), topic, depth=5)
            for topic, kind in SNAPSHOT_TOPICS.items()
        }

    def publish(self, estimator: StereoMotion, header: Any) -> None:
        """Call it after a frame's odometry has gone out."""
        stamp, rate = seconds(header.stamp), self._node.settings[SnapshotSettings].snapshot_rate
        topics = [topic for topic, output in self._outputs.items() if wanted(output)]
        is_due = not rate or abs(stamp - self._last) * rate > 1 - _EARLY
        if topics and is_due and (snapshot := estimator.snapshot()):
            self._last = stamp
            for topic, message in snapshot_messages(new, header, snapshot, topics.__contains__):
                self._outputs[topic].publish(message)
