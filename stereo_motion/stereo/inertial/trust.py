"""Whether the IMU agrees with the camera, and if not, the likeliest reason.

It is used only after it has agreed for a while, and that while grows with every failure.
"""

import numpy as np

from stereo_motion.arrays import Array, how_many, lengths
from stereo_motion.geometry import se3
from stereo_motion.stereo.inertial.belief import GRAVITY, LONGEST_DELAY, Belief

OUTLIER = 40.0  # chi-squared of six degrees, which a sound frame all but never exceeds
_FAILING, _MEMORY_S = 0.6, 0.4  # of that, in the running mean
_FIRST_PROBATION_S, _LONGEST_PROBATION_S, _FORGIVEN_S = 0.4, 30.0, 60.0
_LARGEST_BIASES = np.repeat([0.3, 1.5], 3)  # rad/s and m/s^2
_SILENT_S = 0.5
_DEGREES = 10.0  # times the camera's turn

_SILENT = (
    "it gives no usable samples at the images' times: they are missing, frozen, saturated, out "
    "of range or not numbers. Check its driver, its range and its units (rad/s and m/s^2), and "
    "that both stamps come from one clock"
)
_NO_ACCELEROMETER = "its acceleration is zero. Turn on the accelerometer in its driver"
_NO_GRAVITY = (
    "its acceleration is {:.2g}, where gravity alone gives 9.8 m/s^2. Publish it in m/s^2, not in "
    "g, and with gravity left in"
)
_IN_DEGREES = "it turns {:.0f} times as fast as the camera. Publish its spin in rad/s, not degrees"
_DISAGREES = (
    "it does not move as the camera does. Check the axes of its mount, that it is fixed to the "
    "camera and damped against vibration, and that the two clocks agree within 50 ms"
)


class Trust:
    """`fault` says why the IMU is not used, once that is known."""

    def __init__(self) -> None:
        self._fault, self._probation_s = "", _FIRST_PROBATION_S
        self._silent_s = 0.0
        self.restart()

    @property
    def earned(self) -> bool:
        """Whether the IMU is to be used."""
        return self._agreed_s >= self._probation_s and self._silent_s < _SILENT_S

    @property
    def fault(self) -> str:
        """The end of a sentence, or nothing."""
        return _SILENT if self._silent_s >= _SILENT_S else "" if self.earned else self._fault

    def restart(self) -> None:
        """Begin a new probation."""
        self._agreed_s, self._misfit, self._turns = 0.0, 0.0, np.zeros(2)

    def hear(self, covered: float, dt: float) -> None:
        """Note how much of the last `dt` had samples. Silence fades as fast as it grew."""
        self._silent_s = min(max(self._silent_s + (1 - 2 * covered) * dt, 0), 2 * _SILENT_S)

    def may_start(self, force: Array) -> bool:
        """Whether this mean reading of the accelerometer can be mostly gravity."""
        length = float(np.linalg.norm(force))
        if GRAVITY / 2 < length < 2 * GRAVITY:
            return True
        self._fault = _NO_GRAVITY.format(length) if length else _NO_ACCELEROMETER
        return False

    def holds(self, foreseen: Belief, seen: Array, chi_squared: float, dt: float) -> bool:
        """Judge the IMU by one motion that the camera has `seen`."""
        self._turns += lengths(se3.log(np.array([foreseen.motion, seen]))[:, 3:])
        dt = min(dt, _MEMORY_S / 2)
        self._misfit += (min(chi_squared / OUTLIER, 2) - self._misfit) * dt / _MEMORY_S
        sane = how_many(np.abs(foreseen.biases) < _LARGEST_BIASES) == 6
        if self._misfit < _FAILING and sane and abs(foreseen.delay) < LONGEST_DELAY:
            self._agreed_s += dt * (chi_squared < OUTLIER)
            return True
        ratio = self._turns[0] / (self._turns[1] + 1e-9)
        self._fault = _IN_DEGREES.format(ratio) if ratio > _DEGREES else _DISAGREES
        last = _FIRST_PROBATION_S if self._agreed_s > _FORGIVEN_S else self._probation_s
        self._probation_s = min(2 * last, _LONGEST_PROBATION_S)
        self.restart()
        return False
