"""From the estimator's optical world to the frames of REP 103 and 105."""

from dataclasses import replace

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.stereo.result import MotionResult, MovingObject

# Optical axes (x right, y down, z forward) into body axes (x forward, y left, z up).
BODY_FROM_OPTICAL = se3.rigid(np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]]), np.zeros(3))


class OdomFrame:
    """Expresses results in `odom`: the base's pose at the estimator's first frame is `start`."""

    def __init__(
        self,
        base_from_camera: Array = BODY_FROM_OPTICAL,
        start: Array | None = None,
        start_covariance: Array | None = None,
    ) -> None:
        self.base_from_camera = base_from_camera
        self._start = np.eye(4) if start is None else start
        self._start_covariance = np.zeros((6, 6)) if start_covariance is None else start_covariance
        self._camera_from_base = se3.invert(base_from_camera)
        self._twist_to_base = se3.adjoint(base_from_camera)
        self._odom_from_world = self._start @ base_from_camera

    def place(self, result: MotionResult) -> MotionResult:
        """The result with the base's pose and twist, and the objects in `odom`, x forward.

        The points stay in the camera's frame.
        """
        camera = self._odom_from_world @ result.pose
        base = camera @ self._camera_from_base
        to_odom_axes = se3.both_halves(self._odom_from_world[:3, :3])
        own = carried(_lever(camera, base) @ to_odom_axes, result.pose_covariance)
        return replace(
            result,
            pose=base,
            pose_covariance=own + carried(_lever(self._start, base), self._start_covariance),
            twist=self._twist_to_base @ result.twist,
            twist_covariance=carried(self._twist_to_base, result.twist_covariance),
            objects=tuple(self._place_object(body, to_odom_axes) for body in result.objects),
            up=None if result.up is None else self._odom_from_world[:3, :3] @ result.up,
        )

    def _place_object(self, body: MovingObject, to_odom_axes: Array) -> MovingObject:
        turn = self._odom_from_world[:3, :3]
        return replace(
            body,
            pose=self._odom_from_world @ body.pose @ BODY_FROM_OPTICAL.T,
            pose_covariance=carried(to_odom_axes, body.pose_covariance),
            size=np.abs(BODY_FROM_OPTICAL[:3, :3]) @ body.size,
            velocity=turn @ body.velocity,
            spin=turn @ body.spin,
            twist_covariance=carried(to_odom_axes, body.twist_covariance),
        )


def carried(jacobian: Array, covariance: Array) -> Array:
    """A covariance through a linear map, exactly symmetric."""
    product = jacobian @ covariance @ jacobian.T
    return (product + product.T) / 2


def _lever(pivot: Array, pose: Array) -> Array:
    """How an error of one pose, in fixed axes, moves another that is rigidly joined to it."""
    jacobian = np.eye(6)
    jacobian[:3, 3:] = se3.skew(pivot[:3, 3] - pose[:3, 3])
    return jacobian
