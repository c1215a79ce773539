"""How a UAV with a gimbal keeps its place behind a vehicle. Level vectors are complex: x + iy."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from stereo_motion.aerial.ground.metres import GroundTrack
from stereo_motion.arrays import Array

# A vehicle's heading counts from this speed on, beyond two deviations, and fully at the second.
_UNDER_WAY = (1.0, 3.0)  # m/s
_MANOEUVRES = 4.0  # (m/s)^2 a second: how a vehicle's velocity wanders
_TURN_MEMORY = 1.0  # seconds
_TIGHTEST_TURN = 0.5  # rad/s; a heading that changes faster has jumped, as after a recovery
_LEAST_SPARE = 0.25  # the share of the acceleration that is counted on even in a hard turn
_YAW_GAIN = 2.0  # 1/s
_OVERHEAD = 5.0  # metres; a vehicle that is nearer counts more and more as straight ahead


class PursuitLimits(NamedTuple):
    """In metres, radians and seconds."""

    distance: float
    gain: float
    speed: float
    acceleration: float
    yaw_rate: float


class Drone(NamedTuple):
    """The UAV in a world whose z is up. `heading` is its nose's, from x towards y."""

    position: Array
    velocity: Array
    heading: float


class Steering(NamedTuple):
    """A level velocity in the world, a yaw rate, and the gimbal's roll, pitch and yaw.

    Pitch is down from the horizon and yaw is left of the nose, as in REP 103.
    """

    velocity: Array
    yaw_rate: float
    gimbal: Array | None = None


class Pursuit:
    """One unbroken chase. Its first command sets out from the UAV's own velocity.

    Distance and bearing are corrected apart, so the UAV goes round a vehicle that turns back, and
    not over it. From one that stands it only keeps its distance.
    """

    def __init__(self) -> None:
        self._command: complex | None = None
        self._velocity, self._variance = 0j, math.inf  # the vehicle's
        self._turn_rate = 0.0

    def step(
        self, vehicle: GroundTrack, drone: Drone, limits: PursuitLimits, dt: float
    ) -> Steering:
        """The command for the next `dt` seconds."""
        self._take_velocity(vehicle, dt)
        arm, velocity = _level(vehicle.position - drone.position), self._velocity
        sight = arm + cmath.rect(max(0.0, _OVERHEAD - abs(arm)), drone.heading)
        ahead = cmath.rect(1, cmath.phase(sight))
        reach = max(0.0, (arm / ahead).real)

        # The UAV moves to the right to bring its line of sight round to the left.
        round_about = -1j * ahead * min(reach, limits.distance)
        askew = self._under_way * cmath.phase(velocity / ahead)
        error = arm - ahead * limits.distance + round_about * askew
        turn_rate = self._under_way * self._turn_rate
        if self._command is None:
            self._command = _bounded(_level(drone.velocity), limits.speed)
        self._command = command = _accelerated(
            self._command, velocity + round_about * turn_rate, error, turn_rate, limits, dt
        )

        bearing = math.remainder(cmath.phase(ahead) - drone.heading, math.tau)
        sweep = ((velocity - command) / ahead).imag / max(reach, _OVERHEAD)
        # A gain above one a step would overshoot.
        yaw_rate = sweep + min(_YAW_GAIN, 1 / dt) * bearing
        pitch = math.atan2(drone.position[2] - vehicle.position[2], reach)
        return Steering(
            np.array([command.real, command.imag, 0]),
            float(np.clip(yaw_rate, -limits.yaw_rate, limits.yaw_rate)),
            np.array([0, pitch, bearing]),
        )

    @property
    def _under_way(self) -> float:
        """How far the vehicle's heading counts, from 0 to 1."""
        surely = abs(self._velocity) - 2 * math.sqrt(self._variance)
        return float(np.interp(surely, _UNDER_WAY, (0, 1)))

    def _take_velocity(self, vehicle: GroundTrack, dt: float) -> None:
        """A Kalman step on a steady turn: a vehicle that is half hidden has wild velocities.

        On a bend the place behind it swings out, so the UAV needs the turn's rate too.
        """
        known = self._under_way
        foreseen = self._velocity * cmath.rect(1, self._turn_rate * dt)
        noise = max(float(np.linalg.eigvalsh(vehicle.velocity_covariance)[-1]), 1e-6)
        self._variance = 1 / (1 / (self._variance + _MANOEUVRES * dt) + 1 / noise)
        self._velocity = foreseen + self._variance / noise * (_level(vehicle.velocity) - foreseen)
        surprise = cmath.phase(self._velocity * foreseen.conjugate()) / dt
        excess = known * surprise - (1 - known) * self._turn_rate
        rate = self._turn_rate + min(1.0, dt / _TURN_MEMORY) * excess
        self._turn_rate = float(np.clip(rate, -_TIGHTEST_TURN, _TIGHTEST_TURN))


def _accelerated(
    last: complex, pace: complex, error: complex, turn_rate: float, limits: PursuitLimits, dt: float
) -> complex:
    """The next command, towards a place that is `error` away and moves at a turning `pace`.

    The turn is served first, or the UAV would lag round a bend with all its acceleration spent.
    It closes no faster than it can stop with half of what is left.
    """
    spare = max(limits.acceleration - abs(turn_rate * pace), _LEAST_SPARE * limits.acceleration)
    closing = _bounded(limits.gain * error, math.sqrt(spare * abs(error)))
    wanted, turned = _bounded(pace + closing, limits.speed), last * cmath.rect(1, turn_rate * dt)
    change = turned - last + _bounded(wanted - turned, limits.acceleration * dt)
    return _bounded(last + _bounded(change, limits.acceleration * dt), limits.speed)


def _level(vector: Array) -> complex:
    return complex(vector[0], vector[1])


def _bounded(vector: complex, most: float) -> complex:
    return vector * most / abs(vector) if abs(vector) > most else vector
