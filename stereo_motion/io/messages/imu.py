"""IMU samples out of sensor_msgs/Imu and into it. Judging their values is the estimator's job."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.io.messages.standard import Factory, fill_vector, make_header, seconds
from stereo_motion.io.messages.static_tf import StaticTransforms

IMU_TYPE = "sensor_msgs/msg/Imu"
IMU_IGNORED = "imu_ignored"
# Seconds of samples beyond a frame that the estimator can use, as the two clocks may differ.
IMU_LEAD = 0.075

Sample = Sequence[float]  # the stamp, the spin and the acceleration: seven numbers

_LONGEST_ARM = 100.0  # m
_ABSENT = -1  # as the first number of a covariance


def read_imu(message: Any) -> Sample:
    """A message's sample, with zeros for a triad that it marks as absent."""
    return (
        seconds(message.header.stamp),
        *_triad(message.angular_velocity, message.angular_velocity_covariance),
        *_triad(message.linear_acceleration, message.linear_acceleration_covariance),
    )


def _triad(vector: Any, covariance: Array) -> Sample:
    return (0.0, 0.0, 0.0) if covariance[0] == _ABSENT else (vector.x, vector.y, vector.z)


def make_imu(new: Factory, frame: str, sample: Sample) -> Any:
    """An Imu with no orientation."""
    message = new(IMU_TYPE)
    message.header = make_header(new, sample[0], frame)
    message.orientation.w, message.orientation_covariance[0] = 1.0, _ABSENT
    fill_vector(message.angular_velocity, np.asarray(sample[1:4]))
    fill_vector(message.linear_acceleration, np.asarray(sample[4:]))
    return message


def earlier(sample: Sample, delay: float) -> Sample:
    """The sample on the camera's clock, to which the IMU's adds `delay`."""
    return sample[0] - delay, *sample[1:]


def as_arrays(samples: Sequence[Sample]) -> tuple[Array, Array, Array]:
    """The arguments of `add_imu`."""
    rows = np.array(samples, dtype=float).reshape(-1, 7)
    return rows[:, 0], rows[:, 1:4], rows[:, 4:]


def usable_mount(mount: Array | None) -> Array | None:
    """The mount with its rotation made exact; None if it is no rigid motion within a robot."""
    if mount is None or not np.abs(mount).max() < _LONGEST_ARM:
        return None
    turn = mount[:3, :3]
    if not np.allclose(turn @ turn.T, np.eye(3), atol=0.01) or np.linalg.det(turn) < 0:
        return None
    left, _, right = np.linalg.svd(turn)
    return se3.rigid(left @ right, mount[:3, 3])


def mount_between(imu_frame: str, camera_frame: str, transforms: StaticTransforms) -> Array | None:
    """The IMU from the camera, if /tf_static joins them."""
    return usable_mount(transforms.lookup(imu_frame, camera_frame))


def unknown_mount(imu_frame: str, camera_frame: str, transforms: StaticTransforms) -> str:
    """The warning for an IMU topic that nothing places."""
    return (
        f"the IMU is not used, as /tf_static does not join its frame '{imu_frame}' to the "
        f"camera's '{camera_frame}' (its frames: {', '.join(transforms.frames) or 'none'}); "
        "add that transform, or give a calibration file that has the mount, such as Kalibr's"
    )
