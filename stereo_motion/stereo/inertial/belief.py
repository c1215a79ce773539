"""The error-state Kalman filter: carried on by the IMU, and corrected by the camera's motion.

Velocity v (the IMU's) and gravity g are kept in the camera's present axes, so that neither depends
on the heading. Over a time T, with the sums (R, dv, dp) and the IMU at r in the camera:

    motion = (R, v T + g T^2 / 2 + dp + r - R r)      v' = R^T (v + g T + dv)      g' = R^T g

The motion is part of the state, so the camera measures it directly. The errors of pose and motion
are small twists applied from the right.
"""

from dataclasses import dataclass, replace

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import inverse, sandwich
from stereo_motion.geometry import se3
from stereo_motion.stereo.inertial.preintegration import Sums

GRAVITY = 9.81
LONGEST_DELAY = 0.08  # s
POSE, VELOCITY, DOWN, BIASES, DELAY, MOTION = np.s_[:6, 6:9, 9:12, 12:18, 18, 19:25]
_SIZE, _LASTING = 25, slice(BIASES.start, DELAY + 1)
_EYE = np.eye(_SIZE)
# Standard deviations at the start: m/s, m/s^2 of gravity's direction, rad/s, m/s^2 and s.
_SPEED, _TILT, _BIASES, _DELAY = 15.0, 3.0, np.repeat([0.05, 0.2], 3), 0.02
_WANDER = np.append(np.repeat([1e-4, 0.015], 3), 1e-4)  # of biases and delay, per root second


def _blocks(shape: tuple[int, int], block: Array, *places: tuple[int, int]) -> Array:
    matrix = np.zeros(shape)
    for row, column in places:
        matrix[row : row + 3, column : column + 3] = block
    return matrix


# What is fixed in a step's Jacobians. The errors of (shift, turn, velocity, gravity), in the old
# axes, change with the state by 1, T and T^2 / 2, and with the sums; R^T places them in the state.
_BY_STATE = np.array(
    [
        _blocks((12, _SIZE), np.eye(3), *places).ravel()
        for places in ([(6, 6), (9, 9)], [(0, 6), (6, 9)], [(0, 9)])
    ]
)
_BY_SUMS = _blocks((12, 9), np.eye(3), (3, 0), (0, 6), (6, 3))
_PLACES = (0, 0), (3, 3), (6, 6), (9, 9), (19, 0), (22, 3)
_PLACED = np.array(
    [_blocks((_SIZE, 12), unit.reshape(3, 3), *_PLACES).ravel() for unit in np.eye(9)]
).T
_KEPT = _EYE[:, _LASTING] @ _EYE[_LASTING]
_WANDERING = _EYE[:, _LASTING] * _WANDER**2 @ _EYE[_LASTING]


@dataclass(frozen=True, eq=False)
class Belief:
    """What is known at one of the camera's stamps."""

    stamp: float
    pose: Array  # world from camera
    velocity: Array
    gravity: Array
    biases: Array  # of gyro and accelerometer
    delay: float  # what the IMU's clock adds to the camera's
    motion: Array  # the former belief's camera from this one's
    covariance: Array

    @classmethod
    def first(cls, stamp: float, force: Array) -> "Belief":
        """From one reading of the accelerometer, which need not be at rest."""
        down, covariance = -force / np.linalg.norm(force), np.zeros((_SIZE, _SIZE))
        covariance[VELOCITY, VELOCITY] = _SPEED**2 * np.eye(3)
        covariance[DOWN, DOWN] = _TILT**2 * (np.eye(3) - np.outer(down, down))
        covariance[BIASES, BIASES], covariance[DELAY, DELAY] = np.diag(_BIASES**2), _DELAY**2
        still = np.eye(4)
        return cls(stamp, still, np.zeros(3), GRAVITY * down, np.zeros(6), 0.0, still, covariance)

    def at_pose(self, pose: Array, pose_covariance: Array) -> "Belief":
        """The same, with a pose that was found without it."""
        covariance = self.covariance.copy()
        covariance[POSE] = covariance[:, POSE] = 0
        covariance[POSE, POSE] = pose_covariance
        return replace(self, pose=pose, covariance=covariance)

    def carried(self, stamp: float, sums: Sums, lever: Array) -> "Belief":
        """The belief at a later stamp. `lever` is the IMU's place in the camera."""
        dt, back = stamp - self.stamp, sums.turn.T
        velocity, arm = self.velocity + self.gravity * dt + sums.velocity, sums.turn @ lever
        shift = (self.velocity + self.gravity * dt / 2) * dt + sums.shift + lever - arm
        motion = se3.rigid(sums.turn, shift)

        by_state = (np.array([1, dt, dt * dt / 2]) @ _BY_STATE).reshape(12, _SIZE)
        by_sums = _BY_SUMS.copy()
        by_sums[:, :3] += se3.skew(np.array([arm, np.zeros(3), velocity, self.gravity])).reshape(
            12, 3
        )
        by_state[:, _LASTING] = by_sums @ sums.jacobian
        placed = (_PLACED @ back.ravel()).reshape(_SIZE, 12)
        transition = placed @ by_state + _KEPT
        transition[POSE, POSE] = se3.adjoint(se3.invert(motion))

        # While its direction is far off, gravity is also off along itself, to second order.
        bent = sum(self.covariance.diagonal()[DOWN]) / GRAVITY**2 * self.gravity
        bent = np.concatenate([np.zeros(3), bent * dt, bent * dt * dt / 2])
        noise = sandwich(placed @ by_sums, sums.covariance + bent * bent[:, None])
        noise += _WANDERING * dt
        covariance, gravity = sandwich(transition, self.covariance) + noise, back @ self.gravity
        return Belief(
            stamp,
            self.pose @ motion,
            back @ velocity,
            gravity,
            self.biases,
            self.delay,
            motion,
            covariance,
        )

    def corrected(self, motion: Array, noise: Array) -> tuple["Belief", float]:
        """With the camera's measure of `motion` taken in; and that measure's chi-squared."""
        innovation = se3.log(se3.invert(self.motion) @ motion)
        weight = inverse(self.covariance[MOTION, MOTION] + noise)
        gain = self.covariance[:, MOTION] @ weight
        error, kept = gain @ innovation, _EYE.copy()
        kept[:, MOTION] -= gain
        covariance = sandwich(kept, self.covariance) + sandwich(gain, noise)
        tilt = se3.rotation_matrix(se3.skew(self.gravity) @ error[DOWN] / GRAVITY**2)
        covariance[DOWN] = tilt @ covariance[DOWN]
        covariance[:, DOWN] = covariance[:, DOWN] @ tilt.T
        belief = Belief(
            self.stamp,
            self.pose @ se3.exp(error[POSE]),
            self.velocity + error[VELOCITY],
            tilt @ self.gravity,
            self.biases + error[BIASES],
            min(max(self.delay + float(error[DELAY]), -LONGEST_DELAY), LONGEST_DELAY),
            self.motion @ se3.exp(error[MOTION]),
            (covariance + covariance.T) / 2,
        )
        return belief, float(innovation @ weight @ innovation)
