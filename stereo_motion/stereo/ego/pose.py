"""The camera's pose and twist, kept from the static world's apparent motion."""

import math

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import sandwich
from stereo_motion.geometry import se3
from stereo_motion.stereo.ego import calibration_error
from stereo_motion.stereo.filtering.twists import Gaussian, Prediction

# Standard deviations of the twist before the first measurement, and of its rate of change.
_UNKNOWN = np.diag(np.repeat([15.0, 1.5], 3) ** 2)
_ACCELERATION = np.diag(np.repeat([5.0, 3.0], 3) ** 2)
# Unmeasured, the twist is held this long, and then fades with the same time constant.
_HOLD_S = 1.0
_SURGE_S = 0.5  # for which a change of velocity is remembered
_HARDEST_BRAKING = 15.0  # m/s^2


class Ego:
    """`twist` is that of the static world as the camera sees it: the negative of the camera's."""

    def __init__(self) -> None:
        self.pose = np.eye(4)
        self.pose_covariance = np.zeros((6, 6))  # of a small motion in the camera's own frame
        self.twist = np.zeros(6)
        self.twist_covariance = _UNKNOWN
        self.blind_s = 0.0
        self.surge = np.zeros(3)  # m/s by which the velocity has lately changed
        self.pose_sensitivity = calibration_error.sensitivity(self.twist)
        self.down: Array | None = None  # gravity's direction, while an IMU gives it

    def predict(self, dt: float) -> Prediction:
        """The next `dt`, if the camera goes on as it did."""
        fade = math.exp(-max(dt - max(_HOLD_S - self.blind_s, 0), 0) / _HOLD_S)
        growth = _ACCELERATION * dt * (dt + 2 * self.blind_s)
        covariance = self.twist_covariance + growth
        if covariance[0, 0] > _UNKNOWN[0, 0] and covariance[3, 3] > _UNKNOWN[3, 3]:
            covariance = _UNKNOWN
        twist = self.twist * fade
        return Prediction(twist, covariance, se3.exp(twist * dt), dt)

    def stopped_dead(self, prediction: Prediction) -> bool:
        """Whether the speed fell to a fraction of the one predicted, faster than brakes can."""
        before, now = (math.hypot(*twist[:3]) for twist in (prediction.twist, self.twist))
        return now < before / 3 and before - now > _HARDEST_BRAKING * prediction.dt

    def forget_twist(self) -> None:
        """Expect nothing of the next frame."""
        self.twist_covariance, self.blind_s = _UNKNOWN, 0.0

    def advance(self, estimate: Gaussian, dt: float, measured: bool) -> None:
        """Move on by `dt` at this twist."""
        twist, covariance = estimate
        motion = se3.exp(twist * dt)
        # A predicted twist is wrong in the same way frame after frame, so its errors add up
        # in full and not in quadrature.
        spell = 0.0 if measured else self.blind_s
        onward = se3.adjoint(motion)
        self.pose_sensitivity = onward @ self.pose_sensitivity
        self.pose_sensitivity += calibration_error.sensitivity(twist * dt)
        self.pose_covariance = sandwich(onward, self.pose_covariance)
        self.pose_covariance += covariance * dt * (dt + 2 * spell)
        self.pose = self.pose @ se3.invert(motion)
        self.down = None if self.down is None else motion[:3, :3] @ self.down
        was_known = self.twist_covariance[0, 0] < _UNKNOWN[0, 0]
        self.surge = (self.surge * math.exp(-dt / _SURGE_S) + (twist - self.twist)[:3]) * was_known
        self.twist, self.twist_covariance = twist, covariance
        self.blind_s = 0.0 if measured else spell + dt
