"""A bad IMU is coped with or named, and never makes it worse than none."""

import tracemalloc

import numpy as np
import pytest
from support.flying import MOUNT, fly, miss, samples, swaying
from support.point_clouds import CAMERA

from stereo_motion.errors import InputError
from stereo_motion.stereo import MotionEstimator
from stereo_motion.stereo.inertial.vibration import squared_densities

FRAMES, DARK = 50, range(40, 44)


@pytest.fixture(scope="module")
def rows():
    return samples(swaying, 5)


@pytest.fixture(scope="module")
def unaided():
    return fly(None, FRAMES, dark=DARK)[1]


def scaled(*factors):
    return lambda rows: rows * (1, *np.repeat(factors, 3))


def frozen(columns):
    def spoil(rows):
        rows = rows.copy()
        rows[400:, columns] = rows[400, columns]
        return rows

    return spoil


def briefly_saturated(rows):
    limit = np.quantile(np.abs(rows[:, 1:4]), 0.97)
    return np.column_stack([rows[:, 0], rows[:, 1:4].clip(-limit, limit), rows[:, 4:]])


def with_nan(rows):
    return np.where(np.random.default_rng(0).random(rows.shape) < 0.02, np.nan, rows)


def with_error_codes(rows):
    """In the dark, where no camera contradicts them."""
    return np.where((np.abs(rows[:, :1] - 4.1) < 0.012) & (np.arange(7) > 0), -9999, rows)


NAMED = {
    "swapped axes": (lambda rows: rows[:, [0, 2, 1, 3, 5, 4, 6]], "axes"),
    "mirrored gyro": (scaled(-1, 1), "axes"),
    "mirrored accelerometer": (scaled(1, -1), "axes"),
    "degrees": (scaled(180 / np.pi, 1), "not degrees"),
    "g": (scaled(1, 1 / 9.81), "not in g"),
    "no accelerometer": (scaled(1, 0), "accelerometer"),
    "frozen": (frozen(slice(1, 7)), "frozen"),
    "frozen gyro": (frozen(slice(1, 4)), "frozen"),
    "saturated": (lambda rows: np.c_[rows[:, 0], rows[:, 1:4].clip(-0.3, 0.3), rows[:, 4:]], "IMU"),
    "all NaN": (scaled(np.nan, np.nan), "not numbers"),
    "another clock": (lambda rows: rows - 1000 * np.eye(7)[0], "one clock"),
    "half a second late": (lambda rows: rows + 0.5 * np.eye(7)[0], "50 ms"),
    "ends": (lambda rows: rows[:400], "missing"),
}
COPED_WITH = {
    "gaps": lambda rows: rows[(rows[:, 0] % 1 < 0.4) | (rows[:, 0] % 1 > 0.6)],
    "out of order, and twice": lambda rows: np.random.default_rng(0).permutation(rows.repeat(2, 0)),
    "some NaN": with_nan,
    "some of -9999": with_error_codes,
    "briefly saturated": briefly_saturated,
    "a slow accelerometer, repeated": lambda r: np.c_[r[:, :4], r[::3, 4:].repeat(3, 0)[: len(r)]],
}


@pytest.mark.parametrize("fault", NAMED)
def test_it_is_named_and_the_camera_carries_on(rows, unaided, fault):
    spoil, cause = NAMED[fault]
    results = fly(spoil(rows), FRAMES, dark=DARK)[1]
    assert cause in results[-1].warnings["imu_ignored"]
    assert results[-1].up is None
    for result, without in zip(results, unaided, strict=True):
        assert miss(result) < miss(without) + 0.01


@pytest.mark.parametrize("fault", COPED_WITH)
def test_it_is_coped_with(rows, unaided, fault):
    spoiled = COPED_WITH[fault](rows)
    results = fly(spoiled, FRAMES, dark=DARK, arrival=np.nan_to_num(spoiled[:, 0]) - 0.075)[1]
    assert not any(result.warnings for result in results)
    assert miss(results[-1]) < 0.03 < miss(unaided[-1]) / 2


def test_samples_that_come_in_late_bursts_do_no_harm(rows, unaided):
    results = fly(rows, FRAMES, dark=DARK, arrival=np.ceil(rows[:, 0] / 0.25) * 0.25)[1]
    for result, without in zip(results, unaided, strict=True):
        assert miss(result) < miss(without) + 0.01


def test_an_imu_that_recovers_is_used_again(rows):
    knocked = rows + (np.abs(rows[:, :1] - 1.5) < 0.3) * np.eye(7)[2]
    results = fly(knocked, FRAMES)[1]
    assert "imu_ignored" in results[18].warnings
    assert results[-1].up is not None
    assert not results[-1].warnings
    assert max(map(miss, results)) < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_any_numbers_leave_the_pose_sound(rows, seed):
    rng, spoiled = np.random.default_rng(seed), rows.copy()
    hit = rng.random(rows.shape) < 10.0 ** -(seed + 1)
    spoiled[hit] = rng.choice([np.inf, -1e300, 0, 9e3, -50, 1e-300], hit.sum())
    assert max(map(miss, fly(spoiled, 30, arrival=rows[:, 0] - 0.075)[1])) < 0.02


def test_a_wrong_call_is_refused_with_its_cause():
    with pytest.raises(InputError, match="rigid"):
        MotionEstimator(CAMERA, imu_from_left=2 * MOUNT)
    with pytest.raises(InputError, match="mount"):
        MotionEstimator(CAMERA).add_imu(0, (0, 0, 0), (0, 0, 9.8))
    with pytest.raises(InputError, match="three numbers"):
        MotionEstimator(CAMERA, imu_from_left=MOUNT).add_imu(0, (0, 0), (0, 0, 9.8))


@pytest.mark.parametrize("apart", [0, 1e-4])
def test_samples_that_are_stamped_in_bursts_are_spread_out_and_named(rows, apart):
    number, stamped = np.arange(len(rows)), rows.copy()
    stamped[:, 0] = rows[np.minimum(number | 7, number[-1]), 0] + apart * (number % 8)
    results = fly(stamped, FRAMES, dark=DARK)[1]
    assert "IMU's samples are stamped in bursts" in results[-1].warnings["bad_stamps"]
    assert max(map(miss, results)) < max(map(miss, fly(rows, FRAMES, dark=DARK)[1])) + 0.002
    assert abs(results[-1].health["imu_delay_s"]) < 0.002


@pytest.mark.parametrize("jitter", [0, 0.001])
def test_a_propellers_vibration_is_taken_for_noise(rows, unaided, jitter):
    moments = rows[:, :1] + np.random.default_rng(0).normal(0, jitter, (len(rows), 1))
    shaking = np.repeat([0.1, 5], 3) * np.sin(2 * np.pi * 83 * moments + np.arange(6))
    results = fly(rows + np.insert(shaking, 0, 0, axis=1), FRAMES, dark=DARK)[1]
    assert not any(result.warnings for result in results)
    assert miss(results[-1]) < miss(unaided[-1]) / 2


def test_the_noise_that_is_measured_is_the_one_that_was_added(rows):
    densities, rng = np.array([0.01, 0.3]), np.random.default_rng(0)
    noise = rng.normal(0, np.repeat(densities, 3) * np.sqrt(200), (len(rows), 6))
    noisy = rows + np.insert(noise, 0, 0, axis=1)
    assert np.sqrt(squared_densities(noisy)) == pytest.approx(densities, rel=0.1)
    assert (np.sqrt(squared_densities(rows[:90])) < (0.001, 0.02)).all()  # motion is no noise


def test_samples_without_frames_take_bounded_memory():
    estimator, readings = MotionEstimator(CAMERA, imu_from_left=MOUNT), np.ones((10**5, 3))
    tracemalloc.start()
    for start in range(0, 3 * 10**6, 10**5):  # 168 MB in all
        estimator.add_imu((start + np.arange(10**5)) / 200, readings, readings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
