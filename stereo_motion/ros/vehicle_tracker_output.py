"""What `vehicle_tracker_node` publishes of its tracks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image, PointCloud2
from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose
from visualization_msgs.msg import Marker, MarkerArray

from stereo_motion.aerial import GroundTrack, GroundView, Track, TrackResult
from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.io.messages.markers import text_scale
from stereo_motion.io.messages.standard import (
    fill_vector,
    make_cloud,
    make_image,
    make_odometry,
)
from stereo_motion.report.track_overlay import STATE_COLOURS, Overlay
from stereo_motion.ros.base import BaseNode, wanted
from stereo_motion.ros.conversion import new

_PARTICLE = np.dtype([*((name, "<f4") for name in "xyzuv"), ("target", "<u4")])
_UNKNOWN = 1e6  # the variance of what is not estimated
_UNEVEN_GROUND = 1.0  # the variance of the height, and of its rate


class TrackerOutput:
    """The publishers. Particles, markers and the debug image are made only for a subscriber."""

    def __init__(self, node: BaseNode) -> None:
        self._tracks = node.output(Detection2DArray, "tracks")
        self._odometry = node.output(Odometry, "track_odom")
        self._particles = node.output(PointCloud2, "particles")
        self._markers = node.output(MarkerArray, "markers")
        self._debug = node.output(Image, "debug_image")
        self._overlay = Overlay()

    def in_image(
        self, header: Any, result: TrackResult, names: Mapping[int, str], image: Array
    ) -> None:
        """Publish what needs no calibration."""
        tracks = result.tracks + result.vehicles
        detections = [_detection(header, track, names[track.id]) for track in tracks]
        self._tracks.publish(Detection2DArray(header=header, detections=detections))
        self._overlay.add(result)
        if wanted(self._debug):
            self._debug.publish(make_image(new, header, self._overlay.draw(image, names)))

    def on_ground(
        self, header: Any, result: TrackResult, names: Mapping[int, str], view: GroundView
    ) -> None:
        """Publish the vehicles that are not lost, in the world frame of `header`."""
        tracks = result.tracks + result.vehicles
        located = [(track, view.locate(track)) for track in tracks if track.state != "lost"]
        vehicles = [(track, vehicle) for track, vehicle in located if vehicle is not None]
        for track, vehicle in vehicles:
            self._odometry.publish(_odometry(header, vehicle, f"vehicle_{names[track.id]}"))
        if wanted(self._markers):
            markers = [Marker(header=header, action=Marker.DELETEALL)]
            for track, vehicle in vehicles:
                markers += _markers(header, track, vehicle, names[track.id], view)
            self._markers.publish(MarkerArray(markers=markers))

    def particles(self, header: Any, result: TrackResult, view: GroundView | None) -> None:
        """Publish the particles: pixels as u and v, and with a view the ground as x, y and z."""
        if not wanted(self._particles):
            return
        pixels = np.vstack([np.empty((0, 2)), *(track.particles for track in result.tracks)])
        places = view.to_ground(pixels) if view else np.full((len(pixels), 3), np.nan)
        points = np.empty(len(pixels), _PARTICLE)
        for name, column in zip("xyzuv", np.hstack([places, pixels]).T, strict=True):
            points[name] = column
        points["target"] = [track.id for track in result.tracks for _ in track.particles]
        self._particles.publish(make_cloud(new, header, points))


def _detection(header: Any, track: Track, name: str) -> Any:
    detection = Detection2D(header=header, id=name)
    box, hypothesis = detection.bbox, ObjectHypothesisWithPose()
    box.center.position.x, box.center.position.y = map(float, track.centre)
    box.size_x, box.size_y = map(float, track.box[2:])
    hypothesis.hypothesis.class_id = track.state
    hypothesis.hypothesis.score = float(track.confidence)
    fill_vector(hypothesis.pose.pose.position, np.r_[track.centre, 0])
    hypothesis.pose.covariance[:] = np.diag([*track.sigma**2, 0, 0, 0, 0]).ravel()
    detection.results.append(hypothesis)
    return detection


def _odometry(header: Any, vehicle: GroundTrack, child: str) -> Any:
    """The vehicle's x axis is its direction of travel, so its twist is its speed along x."""
    speed, heading = np.hypot(*vehicle.velocity[:2]), np.arctan2(*vehicle.velocity[1::-1])
    turn = se3.rotation_matrix(np.array([0, 0, heading]))
    pose_covariance, twist_covariance = (
        np.diag([0, 0, _UNEVEN_GROUND, *[_UNKNOWN] * 3]) for _ in "pt"
    )
    pose_covariance[:2, :2] = vehicle.position_covariance
    twist_covariance[:2, :2] = turn[:2, :2].T @ vehicle.velocity_covariance @ turn[:2, :2]
    pose_covariance[5, 5] = min(twist_covariance[1, 1] / (speed**2 + 1e-9), _UNKNOWN)
    pose, twist = se3.rigid(turn, vehicle.position), np.r_[speed, np.zeros(5)]
    return make_odometry(new, header, child, pose, pose_covariance, twist, twist_covariance)


def _markers(
    header: Any, track: Track, vehicle: GroundTrack, name: str, view: GroundView
) -> list[Any]:
    def marker(kind: int, space: str, scale: tuple[float, float, float], points: Array) -> Any:
        made = Marker(header=header, ns=space, id=track.id, type=kind)
        made.scale.x, made.scale.y, made.scale.z = scale
        made.color.b, made.color.g, made.color.r = (
            each / 255 for each in STATE_COLOURS[track.state]
        )
        made.color.a = 1.0
        made.points = [Point(x=x, y=y, z=z) for x, y, z in points.reshape(-1, 3).tolist()]
        return made

    ahead = np.array([vehicle.position, vehicle.position + vehicle.velocity])
    label = marker(Marker.TEXT_VIEW_FACING, "name", text_scale(2.0), np.empty(0))
    label.text = f"{name}: {track.state}, {np.linalg.norm(vehicle.velocity):.1f} m/s"
    fill_vector(label.pose.position, vehicle.position + np.array([0, 0, 3]))
    markers = [marker(Marker.ARROW, "velocity", (0.5, 1.2, 0.0), ahead), label]
    edges = view.to_ground(track.road.reshape(-1, 2)).reshape(2, -1, 3)
    segments = np.stack([edges[:, :-1], edges[:, 1:]], axis=2).reshape(-1, 6)
    if len(segments := segments[np.isfinite(segments).all(1)]):
        markers.append(marker(Marker.LINE_LIST, "road", (0.2, 0.0, 0.0), segments))
    return markers
