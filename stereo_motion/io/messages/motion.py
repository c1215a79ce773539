"""A `MotionResult` as the messages of `stereo_motion_node`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.io.messages.markers import make_markers
from stereo_motion.io.messages.obstacles import obstacle_points
from stereo_motion.io.messages.odom_frame import OdomFrame, carried
from stereo_motion.io.messages.standard import (
    Factory,
    fill_vector,
    make_cloud,
    make_header,
    make_odometry,
    make_transforms,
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
    "obstacles": "sensor_msgs/msg/PointCloud2",
}
_JUMPED = 9999 * np.eye(6)  # the covariances by which rtabmap knows of a reset
_SCORES = {"tracked": 1.0, "coasting": 0.5}


def child_frame(names: FrameSettings) -> str:
    """The frame that the odometry describes. Without a base frame: the left camera, x forward."""
    return names.base_frame or "stereo_camera"


def motion_messages(
    new: Factory,
    placed: MotionResult,
    odom: OdomFrame,
    image_header: Any,
    names: FrameSettings,
    wanted: Callable[[str], bool] = lambda topic: True,
    root: tuple[str, Array] | None = None,
    jumped: bool = False,
) -> Iterator[tuple[str, Any]]:
    """(topic, message) for a result that `odom` has placed, the odometry first.

    Messages that cost time are made only for topics that are `wanted`. /tf moves the `root` of
    the child frame's static tree, as `StaticTransforms.root` gives it, or else that frame itself.
    If the pose has `jumped`, no motion leads to it from the one before, and the odometry says so.
    """
    header = make_header(new, image_header.stamp, names.odom_frame)
    child = child_frame(names)
    own = replace(placed, pose_covariance=_JUMPED, twist_covariance=_JUMPED) if jumped else placed
    yield "odom", own_odometry(new, header, own, names)
    if names.publish_tf:
        top, top_from_child = root or (child, np.eye(4))
        link = (names.odom_frame, top, placed.pose @ se3.invert(top_from_child))
        yield "/tf", make_transforms(new, header.stamp, [link])
    # An empty cloud says that the way is clear, which a camera that is blind must not say.
    if placed.state in ("tracking", "coasting") and wanted("obstacles"):
        points = obstacle_points(placed, names.obstacle_horizon)
        yield "obstacles", make_cloud(new, make_header(new, header.stamp, child), points)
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


def own_odometry(new: Factory, header: Any, placed: MotionResult, names: FrameSettings) -> Any:
    """The robot's Odometry."""
    state = (placed.pose, placed.pose_covariance, placed.twist, placed.twist_covariance)
    return make_odometry(new, header, child_frame(names), *state)


def _object_odometry(new: Factory, header: Any, body: MovingObject) -> Any:
    to_body = se3.both_halves(body.pose[:3, :3].T)
    twist = to_body @ np.concatenate([body.velocity, body.spin])
    state = (body.pose, body.pose_covariance, twist, carried(to_body, body.twist_covariance))
    return make_odometry(new, header, f"object_{body.id}", *state)


def _detection(new: Factory, body: MovingObject, odometry: Any) -> Any:
    detection = new("vision_msgs/msg/Detection3D")
    detection.header, detection.id = odometry.header, str(body.id)
    for name in filter(None, ("moving", "standing" * body.standing, body.label)):
        result = new("vision_msgs/msg/ObjectHypothesisWithPose")
        result.hypothesis.class_id, result.hypothesis.score = name, _SCORES[body.state]
        result.pose = odometry.pose
        detection.results.append(result)
    detection.bbox.center = odometry.pose.pose
    fill_vector(detection.bbox.size, body.size)
    return detection
