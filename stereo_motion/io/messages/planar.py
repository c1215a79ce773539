"""The `odom` frame of a robot that stays on the floor."""

from dataclasses import replace

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.io.messages.odom_frame import OdomFrame, carried
from stereo_motion.stereo.result import MotionResult

ASTRAY = (
    "planar is set, but the robot does not move in its own plane, so odom is wrong; "
    "give it a level base_frame, and check the tilt of the camera's mount"
)

_FREE = np.diag([1.0, 1, 0, 0, 0, 1])  # x, y and yaw
_HELD = 1e-6 * (np.eye(6) - _FREE)  # not 0, since filters invert covariances
# What a twist has in truth along the held axes, from bumps and ramps: m/s and rad/s, squared.
UNMEASURED = 0.03**2 * (np.eye(6) - _FREE)
# Wheels do not leave their own plane by this share of the way, on a ramp or over bumps.
_MOST_CLIMB, _SHORTEST_WAY = 0.1, 1.0  # m


class PlanarFrame(OdomFrame):
    """Holds the robot's root frame level and at height 0.

    Each step is flattened by itself, so errors of tilt neither add up nor lift the objects.
    """

    def __init__(self, root_from_base: Array, base_from_camera: Array, *start: Array) -> None:
        super().__init__(base_from_camera, *start)
        self._base_from_root = se3.invert(root_from_base)
        to_base = se3.adjoint(self._base_from_root)
        self._flat_twist = to_base @ _FREE @ se3.adjoint(root_from_base)
        self._held_twist = carried(to_base, _HELD)
        self._root: Array | None = None
        self._climb = self._way = 0.0

    @property
    def astray(self) -> bool:
        """Whether the robot is seen not to move in that plane."""
        return abs(self._climb) > _MOST_CLIMB * max(self._way, _SHORTEST_WAY)

    def place(self, result: MotionResult) -> MotionResult:
        world_from_root = result.pose @ self._camera_from_base @ self._base_from_root
        root = self._odom_from_world @ world_from_root
        if self._root is not None:
            step = (se3.invert(self._root) @ root)[:3, 3]
            self._climb += step[2] * np.sign(step[0])  # a tilt counts in reverse too
            self._way += np.hypot(*step[:2])
        self._root = flattened(root)
        self._odom_from_world = self._root @ se3.invert(world_from_root)
        placed = super().place(result)
        return replace(
            placed,
            pose_covariance=carried(_FREE, placed.pose_covariance) + _HELD,
            twist=self._flat_twist @ placed.twist,
            twist_covariance=carried(self._flat_twist, placed.twist_covariance) + self._held_twist,
        )


def flattened(pose: Array) -> Array:
    """The pose with only its x, y and yaw."""
    yaw = np.arctan2(pose[1, 0], pose[0, 0])
    return se3.rigid(se3.rotation_matrix(np.array([0, 0, yaw])), pose[:3, 3] * [1, 1, 0])


def is_planar(pose_covariance: Array) -> bool:
    """Whether an Odometry's 36 numbers are those of a `PlanarFrame`."""
    return np.array_equal(np.reshape(pose_covariance, (6, 6))[2:5], _HELD[2:5])
