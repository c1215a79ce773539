"""Arrays into standard ROS messages and back, for rclpy's classes and those of `rosbags` alike.

A `Factory` makes a blank message of a named type, such as "nav_msgs/msg/Odometry".
"""

import array
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3

Factory = Callable[[str], Any]

# In the order of PointField's constants, which start at 1.
_FIELD_TYPES = [np.dtype(name) for name in ("i1", "u1", "<i2", "<u2", "<i4", "<u4", "<f4", "<f8")]


def seconds(stamp: Any) -> float:
    """A Time message in seconds."""
    return stamp.sec + stamp.nanosec / 1e9


def make_header(new: Factory, stamp: Any, frame: str) -> Any:
    """A Header. `stamp` is in seconds, or a Time message, which is then kept to the nanosecond."""
    header = new("std_msgs/msg/Header")
    header.frame_id = frame
    if hasattr(stamp, "sec"):
        header.stamp = stamp
    else:
        carry, header.stamp.nanosec = divmod(round(float(stamp) % 1 * 1e9), 10**9)
        header.stamp.sec = int(stamp // 1) + carry
    return header


def fill_vector(target: Any, values: Array) -> None:
    """Set a Point or Vector3."""
    target.x, target.y, target.z = map(float, values)


def fill_pose(position: Any, orientation: Any, motion: Array) -> None:
    """Set the two parts of a Pose or Transform from a 4x4 matrix."""
    fill_vector(position, motion[:3, 3])
    xyzw = se3.quaternion(motion[:3, :3]).tolist()
    orientation.x, orientation.y, orientation.z, orientation.w = xyzw


def read_pose(position: Any, orientation: Any) -> Array | None:
    """The 4x4 matrix of a Pose's or Transform's two parts; None if they are not a rigid motion."""
    shift = np.array([position.x, position.y, position.z])
    xyzw = np.array([orientation.x, orientation.y, orientation.z, orientation.w])
    if not (np.abs(shift).max() < 1e12 and 1e-6 < np.abs(xyzw).max() < 1e6):
        return None
    return se3.rigid(se3.rotation_of_quaternion(xyzw), shift)


def make_odometry(
    new: Factory,
    header: Any,
    child: str,
    pose: Array,
    pose_covariance: Array,
    twist: Array,
    twist_covariance: Array,
) -> Any:
    """An Odometry. The pose is in the header's frame and the twist in the child's."""
    message = new("nav_msgs/msg/Odometry")
    message.header, message.child_frame_id = header, child
    fill_pose(message.pose.pose.position, message.pose.pose.orientation, pose)
    fill_vector(message.twist.twist.linear, twist[:3])
    fill_vector(message.twist.twist.angular, twist[3:])
    message.pose.covariance[:] = pose_covariance.ravel()
    message.twist.covariance[:] = twist_covariance.ravel()
    return message


def make_transforms(new: Factory, stamp: Any, links: Iterable[tuple[str, str, Array]]) -> Any:
    """A TFMessage of (parent, child, parent from child) links."""
    message = new("tf2_msgs/msg/TFMessage")
    for parent, child, motion in links:
        link = new("geometry_msgs/msg/TransformStamped")
        link.header, link.child_frame_id = make_header(new, stamp, parent), child
        fill_pose(link.transform.translation, link.transform.rotation, motion)
        message.transforms.append(link)
    return message


def make_image(new: Factory, header: Any, image: Array) -> Any:
    """An Image of a grey or BGR array, uint8 or uint16."""
    message = new("sensor_msgs/msg/Image")
    message.header = header
    message.height, message.width = image.shape[:2]
    message.encoding = f"{'mono' if image.ndim == 2 else 'bgr'}{8 * image.itemsize}"
    message.step = image[0].nbytes
    _fill_data(message, image)
    return message


def make_cloud(new: Factory, header: Any, points: Array) -> Any:
    """A PointCloud2 with a field for each one of a flat structured array."""
    message = new("sensor_msgs/msg/PointCloud2")
    message.header = header
    for name, (kind, offset, *_) in (points.dtype.fields or {}).items():
        field = new("sensor_msgs/msg/PointField")
        field.name, field.offset, field.count = name, offset, 1
        field.datatype = _FIELD_TYPES.index(np.dtype("u1") if kind.kind == "b" else kind) + 1
        message.fields.append(field)
    message.height, message.width = 1, len(points)
    message.point_step, message.row_step = points.itemsize, points.nbytes
    _fill_data(message, points)
    return message


def read_cloud(message: Any, dtype: np.dtype, optional: tuple[str, ...] = ()) -> Array:
    """The fields of a PointCloud2 that `dtype` names, less the `optional` ones that it lacks."""
    fields = {field.name: field for field in message.fields}
    names = (name for name in dtype.names or () if name in fields or name not in optional)
    dtype = np.dtype([(name, dtype[name]) for name in names])
    if missing := [name for name in dtype.names or () if name not in fields]:
        raise InputError(f"the point cloud has no field {', '.join(missing)}")
    wanted = [fields[name] for name in dtype.names or ()]
    order = ">" if message.is_bigendian else "<"
    try:
        layout: Any = {
            "names": dtype.names,
            "formats": [_FIELD_TYPES[each.datatype - 1].newbyteorder(order) for each in wanted],
            "offsets": [each.offset for each in wanted],
            "itemsize": message.point_step,
        }
        stored = np.frombuffer(message.data, np.dtype(layout), message.width * message.height)
    except (IndexError, OverflowError, TypeError, ValueError):
        raise InputError("the point cloud is truncated, or its fields do not fit it") from None
    return stored.astype(dtype)


def _fill_data(message: Any, values: Array) -> None:
    if isinstance(message.data, array.array):  # rclpy would check any other type byte by byte
        message.data.frombytes(values.tobytes())
    else:
        message.data = np.frombuffer(values.tobytes(), np.uint8)
