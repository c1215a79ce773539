"""Turn the filter's state, which is in the rectified camera, into a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.filters.kalman import sandwich
from stereo_motion.geometry import se3
from stereo_motion.stereo import table
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.ego import calibration_error
from stereo_motion.stereo.ego.pose import Ego
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.objects import lifecycle
from stereo_motion.stereo.objects.track import State, Track
from stereo_motion.stereo.result import POINT_DTYPE, STATIC, UNDECIDED, MotionResult, MovingObject


class Reporter:
    """Reports in the left camera as given, which `rectification` turns into the rectified one."""

    def __init__(self, rectification: Array, config: StereoConfig) -> None:
        self._given_from_rectified = se3.rigid(rectification.T, np.zeros(3))
        self._turn_twist = se3.both_halves(rectification.T)
        self._config = config
        floor = np.repeat([config.min_linear_deviation, config.min_angular_deviation], 3)
        self._floor = np.diag(floor**2)

    def result(
        self,
        stamp: float,
        known: MotionFilter,
        features: Array,
        health: Mapping[str, float],
        warnings: Mapping[str, str],
    ) -> MotionResult:
        """The state, with this `health` besides its own."""
        world_from_camera = self._given_from_rectified @ known.ego.pose
        reported = [t for t in known.objects.tracks if lifecycle.is_reported(t, self._config)]
        return MotionResult(
            stamp,
            known.state,
            objects=tuple(_object(track, world_from_camera, known.dt) for track in reported),
            points=_cloud(features, known.points, reported),
            health={**_health(known), **health},
            warnings=warnings,
            **self.camera_motion(known.ego),
        )

    def camera_motion(self, ego: Ego) -> dict[str, Any]:
        """The fields of a result that are about the camera."""
        world_from_camera = self._given_from_rectified @ ego.pose
        turn = world_from_camera[:3, :3]
        errors = np.concatenate(
            [calibration_error.sensitivity(ego.twist), calibration_error.JITTER], 1
        )
        return {
            "pose": world_from_camera @ self._given_from_rectified.T,
            "pose_covariance": self._covariance(
                ego.pose_covariance, ego.pose_sensitivity, se3.both_halves(turn)
            ),
            "twist": self._turn_twist @ -ego.twist,
            "twist_covariance": self._covariance(ego.twist_covariance, errors, self._turn_twist),
            "up": None if ego.down is None else turn @ -ego.down,
        }

    def _covariance(self, noise: Array, sensitivity: Array, axes: Array) -> Array:
        errors = self._config.calibration_error * sensitivity
        return axes @ (noise + errors @ errors.T) @ axes.T + self._floor


def _object(track: Track, world_from_camera: Array, dt: float) -> MovingObject:
    motion, life, turn = track.motion, track.life, world_from_camera[:3, :3]
    # The twist is a mean over the last step, so it belongs to where the point was halfway.
    halfway = motion.centre - motion.velocity * dt / 2
    twist_covariance = sandwich(
        se3.both_halves(turn), twists.at_points(motion.twist_covariance, halfway)
    )
    pose_covariance = np.zeros((6, 6))
    pose_covariance[:3, :3] = sandwich(turn, motion.centre_covariance)
    pose_covariance[3:, 3:] = twist_covariance[3:, 3:] * (life.moving_s * dt + life.unseen_s**2)
    return MovingObject(
        life.id,
        "coasting" if life.state is State.COASTING else "tracked",
        len(track.support),
        world_from_camera @ se3.rigid(track.box.axes, motion.centre),
        pose_covariance,
        track.box.size.copy(),
        turn @ twists.velocity_at(motion.twist, halfway),
        turn @ motion.twist[3:],
        twist_covariance,
        life.is_standing,
        track.label,
    )


def _cloud(features: Array, points: Array, tracks: list[Track]) -> Array:
    cloud = np.zeros(len(features), POINT_DTYPE)
    for name in ("x", "y", "z", "id", "dx", "dy", "dz", "continuity", "u", "v"):
        cloud[name] = features[name]
    now, before = points["pixel"].T, points["before"].T
    cloud["du"], cloud["dv"] = now[0] - before[0], now[1] - before[1]
    cloud["body"] = np.where(points["label"] == STATIC, STATIC, UNDECIDED)
    for track in tracks:
        cloud["body"][track.rows] = track.life.id
    return table.keep(cloud, points["seen"])


def _health(known: MotionFilter) -> dict[str, float]:
    points, verdict = known.points, known.verdict
    counted = {
        "features": points["seen"],
        "vectors": points["valid"],
        "static_points": points["valid"] & (points["label"] == STATIC),
        "false_points": verdict.false,
        "filters": verdict.testable,
        "rejected_filters": verdict.testable & ~verdict.passed,
    }
    return {
        **{name: how_many(mask) for name, mask in counted.items()},
        "noise_level": float(known.noise.level[0]),
        "stereo_noise_level": float(known.noise.level[1]),
        "disparity_offset_px": float(known.offset.value),
    }
