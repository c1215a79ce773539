"""The noise that the samples themselves show: what is too quick to be the camera's motion."""

import numpy as np

from stereo_motion.arrays import Array

_SLOWEST_HZ = 15.0
_FEWEST_SAMPLES = 16


def squared_densities(rows: Array) -> Array:
    """Of the white noise, in gyro and accelerometer, that would disturb their sums as much.

    A sum is disturbed by 1 / f^2 of the power at the frequency f, so that is its weight. `rows`
    are stamp, spin and force at an even pace.
    """
    count = len(rows)
    if count < _FEWEST_SAMPLES:
        return np.zeros(2)
    period = (rows[-1, 0] - rows[0, 0]) / (count - 1)
    first = int(_SLOWEST_HZ * count * period) + 1
    if first > count // 2:
        return np.zeros(2)
    window, readings = np.hanning(count), rows[:, 1:]
    spectrum = np.fft.rfft((readings - readings.mean(axis=0)).T * window)[:, first:]
    weights = np.arange(first, count // 2 + 1) ** -2.0
    power = np.abs(spectrum) ** 2 @ weights * (period / (window @ window) / weights.sum())
    return power.reshape(2, 3).mean(axis=1)
