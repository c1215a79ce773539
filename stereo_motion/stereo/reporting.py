"""Turn the filter's state, which is in the rectified camera, into a result."""

from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import sandwich
from stereo_motion.geometry import se3
from stereo_motion.stereo import table
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.ego import calibration_error
from stereo_motion.stereo.ego.pose import Ego
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.objects import life
from stereo_motion.stereo.result import POINT_DTYPE, STATIC, UNDECIDED, MotionResult, MovingObject


def result(
    stamp: float, known: MotionFilter, features: Array, rectification: Array, config: StereoConfig
) -> MotionResult:
    """The state in the left camera as given, which `rectification` turns into the rectified one."""
    world_from_camera = se3.rigid(rectification.T, np.zeros(3)) @ known.ego.pose
    return MotionResult(
        stamp,
        known.state,
        objects=_objects(known.bodies.rows, world_from_camera, known.dt),
        points=_cloud(features, known.points, known.bodies.rows),
        health=_health(known),
        **camera_motion(known.ego, rectification, config),
    )


def camera_motion(ego: Ego, rectification: Array, config: StereoConfig) -> dict[str, Any]:
    """The fields of a result that are about the camera."""
    given_from_rectified = se3.rigid(rectification.T, np.zeros(3))
    world_from_camera = given_from_rectified @ ego.pose
    turn = world_from_camera[:3, :3]
    floor = np.diag(np.repeat([config.min_linear_deviation, config.min_angular_deviation], 3) ** 2)

    def covariance(noise: Array, sensitivity: Array, axes: Array) -> Array:
        errors = config.calibration_error * sensitivity
        return sandwich(se3.both_halves(axes), noise + errors @ errors.T) + floor

    twist_sensitivity = np.hstack(
        [calibration_error.sensitivity(ego.twist), calibration_error.JITTER]
    )
    return {
        "pose": world_from_camera @ given_from_rectified.T,
        "pose_covariance": covariance(ego.pose_covariance, ego.pose_sensitivity, turn),
        "twist": se3.both_halves(rectification.T) @ -ego.twist,
        "twist_covariance": covariance(ego.twist_covariance, twist_sensitivity, rectification.T),
        "up": None if ego.down is None else turn @ -ego.down,
    }


def _objects(bodies: Array, world_from_camera: Array, dt: float) -> tuple[MovingObject, ...]:
    bodies = table.keep(bodies, life.is_reported(bodies))
    if not len(bodies):
        return ()
    turn = world_from_camera[:3, :3]
    # The twist is a mean over the last step, so it belongs to where the point was halfway.
    halfway = bodies["centre"] - twists.velocity_at(bodies["twist"], bodies["centre"]) * dt / 2
    velocity = twists.velocity_at(bodies["twist"], halfway) @ turn.T
    spin = bodies["twist"][:, 3:] @ turn.T
    twist_covariance = sandwich(
        se3.both_halves(turn), twists.at_points(bodies["covariance"], halfway)
    )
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
    cloud["du"], cloud["dv"] = (points["pixel"] - points["before"]).T[:2]
    ids = np.append(bodies["id"], 0)[table.find(bodies["key"], points["label"])]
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
        **{name: int(np.count_nonzero(which)) for name, which in counted.items()},
        "noise_level": float(known.noise.level[0]),
        "stereo_noise_level": float(known.noise.level[1]),
        "disparity_offset_px": float(known.offset.value),
    }
