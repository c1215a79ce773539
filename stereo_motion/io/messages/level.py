"""The `odom` frame of a robot with an IMU: z points up."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.io.messages.odom_frame import OdomFrame, carried
from stereo_motion.stereo.result import MotionResult

_UP = np.array([0.0, 0, 1])
_LONGEST_WAIT = 2.0  # s of frames; a bad IMU must not silence the odometry
_FASTEST_CORRECTION = np.radians(5)  # a second
_STEEPEST = 0.1  # a direction with less of its length in the level has no heading to speak of


class LevelFrame(OdomFrame):
    """Starts level if the vertical is known by the first result placed.

    From then on it follows the vertical gradually, and turns about the robot, so nothing jumps.
    """

    def __init__(self, base_from_camera: Array, *start: Array) -> None:
        super().__init__(base_from_camera, *start)
        self._published = bool(start)
        self._first_stamp: float | None = None
        self._stamp: float | None = None

    def awaits_vertical(self, result: MotionResult) -> bool:
        """Whether this result should be held back. Once it should not, it fixes the frame."""
        if self._first_stamp is None:
            self._first_stamp = result.stamp
        if self._published:
            return False
        if result.up is not None:
            turn = levelling(self._odom_from_world[:3, :3] @ result.up)
            self._turn(turn, self._start[:3, 3])
        self._published = result.up is not None or result.stamp > self._first_stamp + _LONGEST_WAIT
        return not self._published

    def place(self, result: MotionResult) -> MotionResult:
        if result.up is not None and self._stamp is not None:
            tilt = _tilt(self._odom_from_world[:3, :3] @ result.up)
            most = _FASTEST_CORRECTION * max(result.stamp - self._stamp, 0)
            tilt *= min(1, most / max(float(np.linalg.norm(tilt)), 1e-12))
            base = self._odom_from_world @ result.pose @ self._camera_from_base
            self._turn(se3.rotation_matrix(tilt), base[:3, 3])
        self._stamp = result.stamp
        return super().place(result)

    def _turn(self, rotation: Array, pivot: Array) -> None:
        motion = se3.rigid(rotation, pivot - rotation @ pivot)
        self._odom_from_world, self._start = motion @ self._odom_from_world, motion @ self._start
        self._start_covariance = carried(se3.both_halves(rotation), self._start_covariance)


def levelling(up: Array) -> Array:
    """The rotation that takes `up` to z, and leaves the heading of x as it is."""
    turn = se3.rotation_matrix(_tilt(up))
    x, y, _ = turn[:, 0]
    heading = np.arctan2(y, x) if np.hypot(x, y) > _STEEPEST else 0.0
    return se3.rotation_matrix(-heading * _UP) @ turn


def _tilt(up: Array) -> Array:
    """The shortest rotation vector that takes `up` to z."""
    axis = np.array([up[1], -up[0], 0])
    sine = np.linalg.norm(axis)
    return np.arctan2(sine, up[2]) * (axis / sine if sine > 1e-12 else np.array([1.0, 0, 0]))
