"""The camera's poses in a bag, as the vehicle tracker's node would take them."""

from array import array
from contextlib import suppress

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.messages.standard import read_pose, seconds
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.recordings.bags.reader import Bag

_ODOMETRY, _POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"


def camera_poses(bag: Bag, frame: str) -> tuple[Array, Array] | None:
    """Rising stamps, and the poses (N, 4, 4) of the optical `frame` in a world whose z is up.

    They come from `camera_odom` or `camera_pose`, or else from any odometry of a frame that
    /tf_static joins to the camera's.
    """
    transforms = StaticTransforms()
    for entry in bag.messages(["/tf_static"]):
        with suppress(InputError):
            transforms.add(bag.read(entry))
    named = [each for each in bag.types if each.endswith(("camera_odom", "camera_pose"))]
    for topic in [*named, *(each for each in bag.types if bag.types[each] == _ODOMETRY)]:
        if bag.types[topic] not in (_ODOMETRY, _POSE):
            continue
        rows = array("d")
        for entry in bag.messages([topic]):
            with suppress(InputError):
                message = bag.read(entry)
                child = getattr(message, "child_frame_id", "")
                mount = (
                    np.eye(4) if topic in named and not child else transforms.lookup(child, frame)
                )
                if mount is None:
                    break
                pose = message.pose if bag.types[topic] == _POSE else message.pose.pose
                if (motion := read_pose(pose.position, pose.orientation)) is not None:
                    rows.extend([seconds(message.header.stamp), *(motion @ mount).ravel()])
        if rows:
            table = np.reshape(rows, (-1, 17))
            stamps, order = np.unique(table[:, 0], return_index=True)
            return stamps, table[order, 1:].reshape(-1, 4, 4)
    return None
