"""The IMU's samples: put in order, screened, and cut to the time between two frames.

A sample that is missing, not a number, out of range, frozen or saturated leaves a gap. A gap is
bridged by a straight line, and counts as noise that grows with its length.
"""

from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.errors import InputError
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.inertial import bursts, vibration

_WIDEST_RANGE = np.repeat([70.0, 320.0], 3)  # 4000 deg/s and 32 g; beyond it lie error codes
_MOST_WAITING, _MOST_KEPT = 4096, 2**19  # samples
_HISTORY_S = 0.3
_FROZEN_S = 0.1  # drivers repeat a slow accelerometer's reading, but not for this long
_LOWEST_RANGE = np.repeat([0.5, 12.0], 3)  # rad/s and m/s^2, under which nothing saturates
_GAP_S = 0.025
# By how much the line is off in a gap, and how much more for each second of it: rad/s and m/s^2.
_GAP_ERROR, _GAP_GROWTH = np.array([0.1, 2.0]), np.array([3.0, 8.0])
_AROUND_S = np.linspace(-0.015, 0.015, 7)  # over which vibration averages out


class Stretch(NamedTuple):
    """The steps from one time to another. Readings are spin, then specific force."""

    durations: Array  # (N,)
    readings: Array  # (N, 6), the mean over each step
    gap_noise: Array  # (N, 2): squared densities of gyro and accelerometer
    ends: Array  # (2, 6): the readings around the first and the last instant
    covered: float  # share of the time that is in no gap
    vibration: Array  # (2,): squared densities, as the samples around it show them


class Samples:
    """Takes samples in the IMU's axes, and gives them turned by `rotation`."""

    def __init__(self, rotation: Array) -> None:
        self._turn = np.kron(np.eye(2), rotation).T
        self._rows, self._waiting = np.zeros((0, 7)), list[Array]()
        self.received = self._sorted = 0
        self.in_bursts = False  # whether the last stretch's samples were stamped so
        self._peaks, self._noisy = _LOWEST_RANGE, np.zeros(2, bool)

    def add(self, stamp: Array | float, spin: Array, acceleration: Array) -> None:
        """Take one sample or many, in any order."""
        try:
            given = [np.array(each, float, ndmin=2) for each in (stamp, spin, acceleration)]
        except (TypeError, ValueError) as error:
            raise InputError(f"IMU samples must be numbers: {error}") from error
        count = given[0].size
        if [each.shape for each in given] != [(1, count), (count, 3), (count, 3)]:
            raise InputError("each IMU stamp needs three numbers of spin and three of acceleration")
        self._waiting.append(np.concatenate([given[0].T, *given[1:]], axis=1))
        self.received += count
        if self.received - self._sorted > _MOST_WAITING:
            self._sort()

    def forget_before(self, stamp: float) -> None:
        """No stretch will begin before this."""
        self._rows = self._rows[self._rows[:, 0].searchsorted(stamp - _HISTORY_S) :]

    def between(self, start: float, end: float) -> Stretch:
        """The stretch between two of the IMU's stamps. With no samples, it is all one gap."""
        self._sort()
        first, last = self._rows[:, 0].searchsorted((start - _HISTORY_S, end + _HISTORY_S))
        rows = self._sound(self._timed(self._rows[first:last]))
        if not len(rows):
            rows = np.array([[start - _HISTORY_S, 0, 0, 0, 0, 0, 0]])
        durations, readings, spans = _resampled(rows, start, end - start, _AROUND_S)
        readings, gap = readings @ self._turn, (spans * (spans > _GAP_S))[:, None]
        covered = float(durations @ (spans < _FROZEN_S)) / (end - start)
        noise = (_GAP_ERROR + _GAP_GROWTH * gap) ** 2 * gap
        shaking = vibration.squared_densities(rows)
        return Stretch(durations, readings[:-2], noise, readings[-2:], covered, shaking)

    def _sort(self) -> None:
        if self._waiting:
            new, self._waiting, self._sorted = np.concatenate(self._waiting), [], self.received
            sane = np.isfinite(new[:, 0]) & (np.abs(new[:, 1:]) < _WIDEST_RANGE).all(axis=1)
            rows = np.concatenate([self._rows, new[sane]])
            if how_many(rows[1:, 0] <= rows[:-1, 0]):
                rows = rows[np.argsort(rows[:, 0], kind="stable")]
                rows = rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))]
            self._rows = rows[-_MOST_KEPT:]

    def _timed(self, rows: Array) -> Array:
        """With stamps that increase, and say when each was taken."""
        stamps = bursts.spread_out(rows[:, 0])
        self.in_bursts = stamps is not None
        if stamps is not None:
            rows = np.column_stack([stamps, rows[:, 1:]])
        repeats = rows[1:, 0] <= rows[:-1, 0]
        return rows[np.append(True, ~repeats)] if how_many(repeats) else rows

    def _sound(self, rows: Array) -> Array:
        """Those that are neither frozen nor saturated. A simulated IMU may repeat itself."""
        if len(rows) < 2:
            return rows
        times, readings = rows[:, 0], rows[:, 1:].T.copy()
        repeats, sizes = readings[:, 1:] == readings[:, :-1], np.abs(readings)
        changes = ~(repeats[::3] & repeats[1::3] & repeats[2::3])
        self._noisy = self._noisy | np.logical_or.reduce(changes, 1)
        self._peaks = np.maximum(self._peaks, np.maximum.reduce(sizes, 1))
        at_limit = repeats & (sizes[:, 1:] == self._peaks[:, None]) & self._noisy.repeat(3)[:, None]
        if not (how_many(at_limit) or how_many(~changes)):
            return rows
        faulty = np.append(False, at_limit.any(axis=0))
        for changed in changes[self._noisy]:
            run = np.append(0, np.cumsum(changed))
            lasted = (
                times[np.searchsorted(run, run, "right") - 1] - times[np.searchsorted(run, run)]
            )
            faulty |= lasted > _FROZEN_S
        return rows[~faulty]


@twin_of("resampled")
def _resampled(
    rows: Array, start: float, length: float, around: Array
) -> tuple[Array, Array, Array]:
    """The steps between the samples of a stretch: their durations, readings and spans.

    Two more readings are the means `around` its ends. A span is the time from sample to sample.
    """
    times = rows[:, 0] - start
    edges = np.concatenate([[0], times[(times > 0) & (times < length)], [length]])
    middles = (edges[1:] + edges[:-1]) / 2
    wanted = np.concatenate([middles, around, around + length])
    readings = np.array([np.interp(wanted, times, each) for each in rows.T[1:]]).T
    ends = readings[len(middles) :].reshape(2, -1, 6).mean(axis=1)
    spans = np.concatenate([[2 * times[0]], np.diff(times), [2 * (length - times[-1])]])
    return (
        np.diff(edges),
        np.vstack([readings[: len(middles)], ends]),
        spans[times.searchsorted(middles)],
    )
