"""What RViz and Foxglove draw: points and motion vectors by body, boxes, arrows and labels."""

from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.io.colours import body_colour
from stereo_motion.io.messages.standard import Factory, fill_pose, fill_vector
from stereo_motion.stereo.result import MotionResult, MovingObject

_ARROW, _CUBE, _LINE_LIST, _POINTS, _TEXT = 0, 1, 5, 8, 9
_DELETE_ALL = 3
_ARROW_SECONDS, _VECTOR_SECONDS = 1.0, 0.2  # of travel: a body's arrow, a point's vector
_SMALLEST_SIDE = 0.01


def text_scale(height: float) -> tuple[float, float, float]:
    """A text marker's scale. To RViz x is the width of a space; at 0 it suits 1 m letters."""
    return height / 2, 0.0, height


def caption(body: MovingObject) -> str:
    """Such as "3: 1.2 m/s", or "person 3: standing"."""
    speed = "standing" if body.standing else f"{np.linalg.norm(body.velocity):.1f} m/s"
    return f"{body.label} {body.id}: {speed}".lstrip()


def make_markers(new: Factory, header: Any, placed: MotionResult, camera_pose: Array) -> Any:
    """A MarkerArray that replaces the last one. `camera_pose` is in the header's frame."""
    message = new("visualization_msgs/msg/MarkerArray")

    def add(space: str, body: int, kind: int, scale: Any, points: Any = ()) -> Any:
        marker = new("visualization_msgs/msg/Marker")
        marker.header, marker.ns, marker.id, marker.type = header, space, body, kind
        marker.pose.orientation.w = 1.0
        fill_vector(marker.scale, scale)
        marker.color.b, marker.color.g, marker.color.r = (c / 255 for c in body_colour(body))
        marker.color.a = 1.0
        for point in points:
            marker.points.append(new("geometry_msgs/msg/Point"))
            fill_vector(marker.points[-1], point)
        message.markers.append(marker)
        return marker

    add("", 0, _ARROW, (0, 0, 0)).action = _DELETE_ALL
    points = placed.points[np.isfinite(placed.points["z"])]
    if len(points):
        seen = np.column_stack([points[name] for name in "xyz"])
        now = se3.apply(camera_pose, seen)
        # Thickness follows the scene's depth, so that a desk and a street both read well.
        pen = float(np.median(points["z"])) / 200
        for body in np.unique(points["body"]).tolist():
            add("points", body, _POINTS, (2 * pen, 2 * pen, 0), now[points["body"] == body])
    else:
        pen = _SMALLEST_SIDE
    for each in placed.objects:
        centre = each.pose[:3, 3]
        box = add("boxes", each.id, _CUBE, np.maximum(each.size, _SMALLEST_SIDE))
        fill_pose(box.pose.position, box.pose.orientation, each.pose)
        box.color.a = 0.4 if each.state == "tracked" else 0.15
        ahead = centre + _ARROW_SECONDS * each.velocity
        add("velocities", each.id, _ARROW, (2 * pen, 5 * pen, 0), (centre, ahead))
        label = add("labels", each.id, _TEXT, text_scale(10 * pen))
        fill_vector(label.pose.position, centre + np.array([0, 0, each.size[2] / 2 + 10 * pen]))
        label.text = caption(each)
        seconds, distance = placed.closest_approach(each)
        if seconds > 0:
            label.text += f"\nclosest {distance:.1f} m in {seconds:.1f} s"
        if len(points) and (own := points["body"] == each.id).any():
            velocities = each.velocity + np.cross(each.spin, now[own] - centre)
            tips = now[own] + _VECTOR_SECONDS * velocities
            ends = np.stack([now[own], tips], axis=1).reshape(-1, 3)
            add("motion_vectors", each.id, _LINE_LIST, (pen / 2, 0, 0), ends)
    return message
