"""The fields of vision_msgs, which `rosbags` does not carry, with commas between them."""

_HEADER, _RESULTS = "std_msgs/Header header", "vision_msgs/ObjectHypothesisWithPose[] results"
_POSE = "geometry_msgs/PoseWithCovariance pose"


def _named(**fields: str) -> dict[str, str]:
    return {f"vision_msgs/msg/{name}": each for name, each in fields.items()}


# Of Humble and later. Galactic's are the same on the wire.
ROS2_TYPES = _named(
    ObjectHypothesis="string class_id, float64 score",
    ObjectHypothesisWithPose=f"vision_msgs/ObjectHypothesis hypothesis, {_POSE}",
    Point2D="float64 x, float64 y",
    Pose2D="vision_msgs/Point2D position, float64 theta",
    BoundingBox2D="vision_msgs/Pose2D center, float64 size_x, float64 size_y",
    BoundingBox3D="geometry_msgs/Pose center, geometry_msgs/Vector3 size",
    Detection2D=f"{_HEADER}, {_RESULTS}, vision_msgs/BoundingBox2D bbox, string id",
    Detection3D=f"{_HEADER}, {_RESULTS}, vision_msgs/BoundingBox3D bbox, string id",
    Detection2DArray=f"{_HEADER}, vision_msgs/Detection2D[] detections",
    Detection3DArray=f"{_HEADER}, vision_msgs/Detection3D[] detections",
)
ROS1_TYPES = _named(
    ObjectHypothesisWithPose=f"int64 id, float64 score, {_POSE}",
    BoundingBox2D="geometry_msgs/Pose2D center, float64 size_x, float64 size_y",
    Detection2D=f"{_HEADER}, {_RESULTS}, vision_msgs/BoundingBox2D bbox, sensor_msgs/Image image",
    Detection2DArray=f"{_HEADER}, vision_msgs/Detection2D[] detections",
)
