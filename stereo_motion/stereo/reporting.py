"""Turn the filter's state, which is in the rectified camera, into a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stereo_motion.arrays import Array, appended, how_many
from stereo_motion.filters.kalman import sandwich
from stereo_motion.geometry import se3
from stereo_motion.stereo import table
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.ego import calibration_error
from stereo_motion.stereo.ego.pose import Ego
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.objects import body_shape, body_table, life
from stereo_motion.stereo.result import POINT_DTYPE, STATIC, UNDECIDED, MotionResult, MovingObject

# Someone who touches something is no figure, and is filtered as if rigid. Their limbs still put
# this much (m/s) on their velocity.
_LIMBS = np.diag([0.15, 0.15, 0.15, 0, 0, 0]) ** 2


class Reporter:
    """Reports in the left camera as given, which `rectification` turns into the rectified one."""

    def __init__(self, rectification: Array, config: StereoConfig) -> None:
        self._given_from_rectified = se3.rigid(rectification.T, np.zeros(3))
        self._turn_twist = se3.both_halves(rectification.T)
        self._scale_error = config.calibration_error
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
        return MotionResult(
            stamp,
            known.state,
            objects=_objects(known.bodies.rows, world_from_camera, known.dt),
            points=_cloud(features, known.points, known.bodies.rows),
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
        errors = self._scale_error * sensitivity
        return axes @ (noise + errors @ errors.T) @ axes.T + self._floor


def _objects(bodies: Array, world_from_camera: Array, dt: float) -> tuple[MovingObject, ...]:
    if not how_many(bodies["id"]) or not len(
        bodies := table.keep(bodies, life.is_reported(bodies))
    ):
        return ()
    turn = world_from_camera[:3, :3]
    # The twist is a mean over the last step, so it belongs to where the point was halfway.
    halfway = bodies["centre"] - twists.velocity_at(bodies["twist"], bodies["centre"]) * dt / 2
    velocity = twists.velocity_at(bodies["twist"], halfway) @ turn.T
    spin = bodies["twist"][:, 3:] @ turn.T
    twist_covariance = sandwich(
        se3.both_halves(turn), twists.at_points(bodies["covariance"], halfway)
    )
    twist_covariance[body_shape.could_be_people(bodies) & ~body_table.walks(bodies)] += _LIMBS
    pose = world_from_camera @ se3.rigid(bodies["axes"], bodies["centre"])
    pose_covariance = np.zeros((len(bodies), 6, 6))
    pose_covariance[:, :3, :3] = sandwich(turn, bodies["centre_covariance"])
    integrated = bodies["frames"] * dt**2 + bodies["unseen_s"] ** 2
    pose_covariance[:, 3:, 3:] = twist_covariance[:, 3:, 3:] * integrated[:, None, None]
    return tuple(
        MovingObject(
            int(body["id"]),
            "coasting" if body["unseen_s"] else "tracked",
            int(body["points"]),
            pose[row],
            pose_covariance[row],
            body["size"].copy(),
            velocity[row],
            spin[row],
            twist_covariance[row],
        )
        for row, body in enumerate(bodies)
    )


def _cloud(features: Array, points: Array, bodies: Array) -> Array:
    cloud = np.zeros(len(features), POINT_DTYPE)
    for name in ("x", "y", "z", "id", "dx", "dy", "dz", "continuity", "u", "v"):
        cloud[name] = features[name]
    now, before = points["pixel"].T, points["before"].T
    cloud["du"], cloud["dv"] = now[0] - before[0], now[1] - before[1]
    ids = appended(bodies["id"], 0)[table.find(bodies["key"], points["label"])]
    cloud["body"] = np.where(points["label"] == STATIC, STATIC, np.where(ids > 0, ids, UNDECIDED))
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
