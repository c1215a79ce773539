"""A `MotionResult` as the messages of `stereo_motion_node`."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from stereo_motion.geometry import se3
from stereo_motion.io.messages.markers import make_markers
from stereo_motion.io.messages.odom_frame import OdomFrame, carried
from stereo_motion.io.messages.standard import (
    Factory,
    fill_vector,
    make_cloud,
    make_header,
    make_odometry,
)
from stereo_motion.io.settings.stereo_nodes import FrameSettings
from stereo_motion.stereo.result import MotionResult, MovingObject

TOPICS = {
    "odom": "nav_msgs/msg/Odometry",
    "/tf": "tf2_msgs/msg/TFMessage",
    "objects": "vision_msgs/msg/Detection3DArray",
    "object_odom": "nav_msgs/msg/Odometry",
    "features": "sensor_msgs/msg/PointCloud2",
    "markers": "visualization_msgs/msg/MarkerArray",
}
# The odometry's child frame while no base frame is set: the left camera, x forward.
CAMERA_BODY_FRAME = "stereo_camera"
_SCORES = {"tracked": 1.0, "coasting": 0.5}


def motion_messages(
    new: Factory,
    placed: MotionResult,
    odom: OdomFrame,
    image_header: Any,
    names: FrameSettings,
    wanted: Callable[[str], bool] = lambda topic: True,
) -> Iterator[tuple[str, Any]]:
    """(topic, message) for a result that `odom` has placed, the odometry first.

    Messages that cost time are made only for topics that are `wanted`.
    """
    header = make_header(new, image_header.stamp, names.odom_frame)
    child = names.base_frame or CAMERA_BODY_FRAME
    state = (placed.pose, placed.pose_covariance, placed.twist, placed.twist_covariance)
    odometry = make_odometry(new, header, child, *state)
    yield "odom", odometry
    if names.publish_tf:
        yield "/tf", _transform(new, odometry)
    if wanted("objects") or wanted("object_odom"):
        detections = new(TOPICS["objects"])
        detections.header = header
        for body in placed.objects:
            body_odometry = _object_odometry(new, header, body)
            detections.detections.append(_detection(new, body, body_odometry))
            yield "object_odom", body_odometry
        yield "objects", detections
    if wanted("features"):
        yield "features", make_cloud(new, image_header, placed.points)
    if wanted("markers"):
        yield "markers", make_markers(new, header, placed, placed.pose @ odom.base_from_camera)


def _transform(new: Factory, odometry: Any) -> Any:
    link, pose = new("geometry_msgs/msg/TransformStamped"), odometry.pose.pose
    link.header, link.child_frame_id = odometry.header, odometry.child_frame_id
    shift, link.transform.rotation = link.transform.translation, pose.orientation
    shift.x, shift.y, shift.z = pose.position.x, pose.position.y, pose.position.z
    message = new(TOPICS["/tf"])
    message.transforms.append(link)
    return message


def _object_odometry(new: Factory, header: Any, body: MovingObject) -> Any:
    to_body = se3.both_halves(body.pose[:3, :3].T)
    twist = to_body @ np.concatenate([body.velocity, body.spin])
    state = (body.pose, body.pose_covariance, twist, carried(to_body, body.twist_covariance))
    return make_odometry(new, header, f"object_{body.id}", *state)


def _detection(new: Factory, body: MovingObject, odometry: Any) -> Any:
    result = new("vision_msgs/msg/ObjectHypothesisWithPose")
    result.hypothesis.class_id, result.hypothesis.score = "moving", _SCORES[body.state]
    result.pose = odometry.pose
    detection = new("vision_msgs/msg/Detection3D")
    detection.header, detection.id = odometry.header, str(body.id)
    detection.results.append(result)
    detection.bbox.center = odometry.pose.pose
    fill_vector(detection.bbox.size, body.size)
    return detection
