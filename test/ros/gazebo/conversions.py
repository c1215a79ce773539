"""Gazebo's messages as ROS's, and back, with the fields that ros_gz_bridge for Jazzy carries."""

from array import array

from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image, Imu, JointState
from std_msgs.msg import Float64, Header
from tf2_msgs.msg import TFMessage

_ENCODINGS = {  # with the bytes of a pixel
    "L_INT8": ("mono8", 1),
    "L_INT16": ("mono16", 2),
    "RGB_INT8": ("rgb8", 3),
    "R_FLOAT32": ("32FC1", 4),
}


def _name_of(message, field):
    """The name of an enumerated field's value."""
    values = message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number
    return values[getattr(message, field)].name


def _xyz(vector):
    return {"x": vector.x, "y": vector.y, "z": vector.z}


def _vector(vector):
    return geometry.Vector3(**_xyz(vector))


def _quaternion(turn):
    return geometry.Quaternion(**_xyz(turn), w=turn.w)


def _time(time):
    return Time(sec=time.sec, nanosec=time.nsec)


def _frame(message, key):
    named = (each.value[0] for each in message.header.data if each.key == key and each.value)
    return next(named, "").replace("::", "/")


def _header(message):
    return Header(stamp=_time(message.header.stamp), frame_id=_frame(message, "frame_id"))


def _pose(pose):
    position = geometry.Point(**_xyz(pose.position))
    return geometry.Pose(position=position, orientation=_quaternion(pose.orientation))


def _image(image):
    encoding, size = _ENCODINGS[_name_of(image, "pixel_format_type")]
    result = Image(header=_header(image), width=image.width, height=image.height)
    result.encoding, result.step = encoding, size * image.width
    result.data = array("B", image.data)
    return result


def _camera_info(info):
    result = CameraInfo(header=_header(info), width=info.width, height=info.height)
    if info.HasField("distortion"):
        result.distortion_model = _name_of(info.distortion, "model").lower()
        result.d = list(info.distortion.k)
    for ours, theirs in (
        (result.k, info.intrinsics.k),
        (result.p, info.projection.p),
        (result.r, info.rectification_matrix),
    ):
        ours[: len(theirs)] = theirs
    return result


def _imu(imu):
    result = Imu(
        header=_header(imu),
        orientation=_quaternion(imu.orientation),
        angular_velocity=_vector(imu.angular_velocity),
        linear_acceleration=_vector(imu.linear_acceleration),
    )
    for name in ("orientation", "angular_velocity", "linear_acceleration"):
        if len(values := getattr(imu, f"{name}_covariance").data) == 9:
            getattr(result, f"{name}_covariance")[:] = values
    return result


def _odometry(odometry):
    result = Odometry(header=_header(odometry), child_frame_id=_frame(odometry, "child_frame_id"))
    result.pose.pose = _pose(odometry.pose)
    result.twist.twist.linear = _vector(odometry.twist.linear)
    result.twist.twist.angular = _vector(odometry.twist.angular)
    return result


def _transform(pose):
    result = geometry.TransformStamped(header=_header(pose))
    result.child_frame_id = _frame(pose, "child_frame_id")
    result.transform.translation = _vector(pose.position)
    result.transform.rotation = _quaternion(pose.orientation)
    return result


def _joint_state(model):
    return JointState(
        header=_header(model),
        name=[joint.name for joint in model.joint],
        position=[joint.axis1.position for joint in model.joint],
        velocity=[joint.axis1.velocity for joint in model.joint],
        effort=[joint.axis1.force for joint in model.joint],
    )


def _twist_fields(twist):
    return {"linear": _xyz(twist.linear), "angular": _xyz(twist.angular)}


def _stamped_twist_fields(message):
    stamp, frame = message.header.stamp, message.header.frame_id
    header = {
        "stamp": {"sec": stamp.sec, "nsec": stamp.nanosec},
        "data": [{"key": "frame_id", "value": [frame]}],
    }
    return {"header": header, **_twist_fields(message.twist)}


TO_ROS = {
    ("gz.msgs.Clock", Clock): lambda clock: Clock(clock=_time(clock.sim)),
    ("gz.msgs.Image", Image): _image,
    ("gz.msgs.CameraInfo", CameraInfo): _camera_info,
    ("gz.msgs.IMU", Imu): _imu,
    ("gz.msgs.Odometry", Odometry): _odometry,
    ("gz.msgs.Model", JointState): _joint_state,
    ("gz.msgs.Pose", geometry.PoseStamped): lambda pose: geometry.PoseStamped(
        header=_header(pose), pose=_pose(pose)
    ),
    ("gz.msgs.Pose_V", TFMessage): lambda poses: TFMessage(
        transforms=list(map(_transform, poses.pose))
    ),
}
# These give the fields of Gazebo's message.
TO_GAZEBO = {
    ("gz.msgs.Twist", geometry.Twist): _twist_fields,
    ("gz.msgs.Twist", geometry.TwistStamped): _stamped_twist_fields,
    ("gz.msgs.Double", Float64): lambda number: {"data": number.data},
}
