"""What the node benchmarks share: the tests' harness, on loopback, with a recording's camera."""

import os
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import rclpy

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoRig
from stereo_motion.io.messages.camera_info import infos_from_stereo
from stereo_motion.io.messages.motion import TOPICS
from stereo_motion.ros.conversion import message_class, new

sys.path.append(str(Path(__file__).parents[1] / "test/ros"))
from ros_harness import Harness, stay_on_loopback
from stereo_rig import Rig


class Frame(NamedTuple):
    stamp: float
    left: Array
    right: Array


def subscribe_to_results(rig):
    """Make the node publish all but its pictures."""
    for topic in TOPICS.keys() - {"odom", "markers"}:
        kind = message_class(TOPICS[topic])
        rig.ros.node.create_subscription(kind, topic, lambda _: None, 10, raw=True)


@contextmanager
def camera_on_topics(camera, size, loopback=True):
    """Yields a `Rig` that publishes as this camera, and the parameters that a node needs for it."""
    if loopback:
        stay_on_loopback()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_LOG_DIR"] = folder
        rclpy.init()
        with Harness(Path(folder)) as ros:
            rig = Rig(ros)
            rig.infos = infos_from_stereo(new, camera, size)
            yield rig, {"images": "raw" if isinstance(camera, StereoRig) else "rectified"}
        rclpy.shutdown()
