"""What a sound IMU adds."""

import numpy as np
import pytest
from support.flying import BIASES, DOWN, MOUNT, fly, miss, samples, swaying
from support.point_clouds import RATE, box_of_points
from support.rendered import hall

from stereo_motion.geometry import se3
from stereo_motion.simulate import Box, steady
from stereo_motion.stereo import StereoMotion

DARK = range(45, 55)


@pytest.fixture(scope="module")
def rows():
    return samples(swaying, 6)


@pytest.mark.parametrize("delay", [0, 0.05, -0.05])
def test_from_a_start_in_flight_it_learns_all_and_carries_the_pose_through_the_dark(rows, delay):
    results = fly(rows + delay * np.eye(7)[0], 60, dark=DARK)[1]
    last = results[-1]
    assert not any(result.warnings for result in results)
    assert {result.state for result in results[45:55]} == {"lost"}
    assert max(map(miss, results)) < 0.05
    assert np.degrees(np.arccos(-DOWN @ last.up)) < 0.5
    assert last.health["imu_delay_s"] == pytest.approx(delay, abs=0.002)
    gyro, force = (
        [last.health[f"{sensor}_bias_{axis}"] for axis in "xyz"]
        for sensor in ("gyro", "accelerometer")
    )
    assert gyro == pytest.approx(BIASES[:3], abs=0.002)
    assert force == pytest.approx(BIASES[3:], abs=0.06)
    for result in results[45:55]:
        step = se3.invert(swaying(result.stamp - 1 / RATE)) @ swaying(result.stamp)
        error = result.twist - se3.log(step) * RATE
        assert error @ np.linalg.solve(result.twist_covariance, error) < 6 * 3
    assert results[54].twist_covariance[0, 0] > 2 * results[44].twist_covariance[0, 0]


def test_without_it_the_same_dark_loses_the_pose():
    last = fly(None, 60, dark=DARK)[1][-1]
    assert miss(last) > 0.3
    assert last.up is None


def test_at_rest_it_gives_the_vertical_and_stays_put():
    def resting(_):
        return np.eye(4)

    last = fly(samples(resting, 3), 30, resting, dark=range(20, 25))[1][-1]
    assert np.degrees(np.arccos(-DOWN @ last.up)) < 1  # at rest a bias passes for a tilt
    assert miss(last, resting) < 0.02


def test_between_frames_it_gives_the_pose_at_its_own_rate(rows):
    estimator, _ = fly(rows, 3)
    assert estimator.predict(0.25) is None
    estimator, _ = fly(rows, 30)
    assert estimator.predict(2.8) is None
    for stamp in np.arange(2.905, 2.97, 0.005):
        result = estimator.predict(stamp)
        assert result.stamp == pytest.approx(stamp, abs=0.002)
        assert miss(result) < 0.01
        true = se3.log(se3.invert(swaying(stamp - 0.005)) @ swaying(stamp)) / 0.005
        assert result.twist == pytest.approx(true, abs=0.03)


def test_a_body_that_fills_the_view_for_twenty_seconds_is_not_taken_for_the_world():
    rng = np.random.default_rng(1)
    train = box_of_points(rng, 400, (-10, 0, 4), (24, 2, 0.3))

    def seen(frame, world):
        now = train + np.array([0.8 * frame / RATE, 0, 0])
        near = np.flatnonzero((np.abs(now[:, 0]) < 1.6) & (frame >= 20))
        behind = np.arange(60 * (frame < 30))
        return np.vstack([world[behind], now[near]]), np.r_[behind, 100 + near]

    last = fly(samples(swaying, 23), 230, seen=seen)[1][-1]
    assert last.state == "coasting"
    assert last.objects[0].velocity == pytest.approx((0.8, 0, 0), abs=0.15)
    assert miss(last) < 2  # of the 16 m that the body has gone


def test_after_the_dark_the_same_points_are_taken_up_and_boxes_stand_along_gravity():
    def path(t):
        return se3.exp(se3.log(swaying(t)) / 2)

    crate = Box((0.8, 0.8, 0.8), steady((-1, 0, 3.5), (0.5, 0, 0)), texel=0.008)
    scene, imu = hall(path, [crate], frames=27), samples(path, 3)
    estimator = StereoMotion(scene.camera, imu_from_left=MOUNT)
    estimator.add_imu(imu[:, 0] + scene.first_stamp, imu[:, 1:4], imu[:, 4:])
    results, black = [], np.zeros((320, 480), np.uint8)
    for number in range(scene.frames):
        frame = None if 15 <= number < 25 else scene.frame(number)
        pair = (frame.left, frame.right) if frame else (black, black)
        results.append(estimator.update(*pair, scene.first_stamp + number / scene.rate))
    assert results[25].state == "tracking"
    assert np.isin(results[25].points["id"], results[14].points["id"]).sum() > 50
    assert np.linalg.norm((results[-1].pose - frame.pose)[:3, 3]) < 0.01
    assert results[14].objects[0].pose[:3, 1] == pytest.approx(DOWN, abs=0.03)
