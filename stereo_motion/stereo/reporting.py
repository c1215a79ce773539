"""Turn the estimator's state, which is in the rectified camera, into a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import sandwich
from stereo_motion.geometry import se3
from stereo_motion.stereo import table, twists
from stereo_motion.stereo.ego import Ego
from stereo_motion.stereo.result import POINT_DTYPE, STATIC, UNDECIDED, MotionResult, MovingObject

# A body that pauses is reported this long; its id is kept for longer.
_REPORT_STILL_S = 0.25


def result(stamp, state, ego, bodies, features, labels, flow, rectification, health, dt):
    given_from_rectified = se3.rigid(rectification.T, np.zeros(3))
    world_from_camera = given_from_rectified @ ego.pose
    to_given = se3.both_halves(rectification.T)
    return MotionResult(
        stamp,
        state,
        world_from_camera @ given_from_rectified.T,
        sandwich(se3.both_halves(world_from_camera[:3, :3]), ego.pose_covariance),
        to_given @ -ego.twist,
        sandwich(to_given, ego.twist_covariance),
        objects(bodies, world_from_camera, dt),
        cloud(features, labels, flow, bodies),
        health,
    )


def objects(bodies: Array, world_from_camera: Array, dt: float) -> tuple[MovingObject, ...]:
    """The confirmed bodies that move."""
    bodies = table.keep(bodies, (bodies["id"] > 0) & (bodies["still_s"] <= _REPORT_STILL_S))
    if not len(bodies):
        return ()
    turn = world_from_camera[:3, :3]
    to_world = se3.both_halves(turn)
    # The twist is a mean over the last step, so it belongs to where the point was halfway.
    halfway = bodies["centre"] - twists.velocity_at(bodies["twist"], bodies["centre"]) * dt / 2
    velocity = twists.velocity_at(bodies["twist"], halfway) @ turn.T
    spin = bodies["twist"][:, 3:] @ turn.T
    twist_covariance = sandwich(to_world, twists.at_points(bodies["covariance"], halfway))
    pose = world_from_camera @ se3.rigid(bodies["axes"], bodies["centre"])
    pose_covariance = np.zeros((len(bodies), 6, 6))
    pose_covariance[:, :3, :3] = sandwich(turn, bodies["centre_covariance"])
    pose_covariance[:, 3:, 3:] = (
        twist_covariance[:, 3:, 3:]
        * (bodies["frames"] * dt**2 + bodies["unseen_s"] ** 2)[:, None, None]
    )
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


def cloud(features: Array, labels: Array, flow: Array, bodies: Array) -> Array:
    """The seen features as rows of POINT_DTYPE."""
    points = np.zeros(len(features), POINT_DTYPE)
    for name in ("x", "y", "z", "id", "dx", "dy", "dz", "continuity", "u", "v"):
        points[name] = features[name]
    points["du"], points["dv"] = flow[:, 0], flow[:, 1]
    ids = np.r_[bodies["id"], 0][table.find(bodies["key"], labels)]
    points["body"] = np.where(labels == STATIC, STATIC, np.where(ids > 0, ids, UNDECIDED))
    return table.keep(points, features["seen"] > 0)
