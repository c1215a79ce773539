"""The camera's poses in a bag, as the vehicle tracker's node would take them."""

from array import array
from contextlib import suppress

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.messages.moving_tf import MovingTransforms, is_upright
from stereo_motion.io.messages.standard import read_pose, seconds
from stereo_motion.io.recordings.bags.reader import Bag

_ODOMETRY, _POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"


def camera_poses(bag: Bag, frame: str) -> tuple[Array, Array] | None:
    """Rising stamps, and the poses (N, 4, 4) of the optical `frame` in a world whose z is up.

    They come from `camera_odom` or `camera_pose`, or else from any odometry of a frame that
    /tf_static and /tf join to the camera's.
    """
    named = [each for each in bag.types if each.endswith(("camera_odom", "camera_pose"))]
    for topic in [*named, *(each for each in bag.types if bag.types[each] == _ODOMETRY)]:
        if bag.types[topic] in (_ODOMETRY, _POSE) and (rows := _rows(bag, topic, frame, named)):
            table = np.reshape(rows, (-1, 17))
            stamps, order = np.unique(table[:, 0], return_index=True)
            return stamps, table[order, 1:].reshape(-1, 4, 4)
    return None


def _rows(bag: Bag, topic: str, frame: str, named: list[str]) -> array:
    """The stamp and the camera's matrix, for each of the topic's poses that gives them."""
    transforms, rows = MovingTransforms(), array("d")
    for entry in bag.messages(["/tf_static"]):
        with suppress(InputError):
            transforms.add_static(bag.read(entry))
    for entry in bag.messages([topic, "/tf"]):
        with suppress(InputError):
            message = bag.read(entry)
            if entry.topic.name == "/tf":
                transforms.add_moving(message)
                continue
            pose = message.pose if bag.types[topic] == _POSE else message.pose.pose
            if (motion := read_pose(pose.position, pose.orientation)) is None:
                continue
            child, stamp = getattr(message, "child_frame_id", ""), seconds(message.header.stamp)
            if topic in named and not child:
                child = "base_link" if is_upright(motion) else frame
            if (child or topic in named) and (found := transforms.lookup(child, frame, stamp)):
                rows.extend([stamp, *(motion @ found[0]).ravel()])
    return rows
