"""What an IMU that is fixed to the camera reads along a path."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3

GRAVITY = np.array([0, 9.81, 0])  # in a scene, whose y is down
_INSTANT = 1e-3  # s, for derivatives
_STREAM = 1  # keeps the noise apart from the images', which has the same seed


@dataclass(frozen=True)
class Imu:
    """A consumer IMU with constant biases. By default its x is forward and its z up."""

    rate: float = 200.0
    position: Sequence[float] = (0.03, 0.01, -0.02)  # in the left camera
    turned: Sequence[float] = (1.2092, -1.2092, 1.2092)  # the rotation vector of its axes there
    gyro_noise: float = 2e-4  # rad/s in a root Hz
    accelerometer_noise: float = 2e-3  # m/s^2 in a root Hz
    gyro_bias: Sequence[float] = (0.004, -0.003, 0.005)
    accelerometer_bias: Sequence[float] = (0.03, -0.02, 0.04)

    @property
    def from_left(self) -> Array:
        """Its mount, as the estimator takes it."""
        turn = se3.rotation_matrix(np.array(self.turned, dtype=float))
        return se3.invert(se3.rigid(turn, np.array(self.position, dtype=float)))

    def read(self, path: Callable[[float], Array], numbers: Iterable[int], seed: int) -> Array:
        """Rows of spin and acceleration, for the samples that are `numbers` periods from time 0."""
        left_from_imu, rows = se3.invert(self.from_left), []
        bias = np.r_[self.gyro_bias, self.accelerometer_bias]
        sigma = np.repeat([self.gyro_noise, self.accelerometer_noise], 3) * np.sqrt(self.rate)
        for number in numbers:
            times = number / self.rate + np.array([-_INSTANT, 0, _INSTANT])
            before, now, after = (path(time) @ left_from_imu for time in times)
            spin = se3.rotation_vector(before[:3, :3].T @ after[:3, :3]) / (2 * _INSTANT)
            acceleration = (before - 2 * now + after)[:3, 3] / _INSTANT**2
            noise = np.random.default_rng([seed, number % 2**32, _STREAM]).standard_normal(6)
            rows.append(np.r_[spin, (acceleration - GRAVITY) @ now[:3, :3]] + bias + sigma * noise)
        return np.reshape(rows, (-1, 6))
