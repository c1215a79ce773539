from dataclasses import replace

import cv2
import numpy as np
import pytest

from stereo_motion.geometry import se3
from stereo_motion.simulate import Box, Scene, room, steady, street

ROOM = Box((6, 3, 8), steady((0, 0, 1)), texel=0.015)
SMALL = {"size": (320, 200), "baseline": 0.2}


def flow(first, second, pixels):
    start = np.float32(pixels)[:, None].copy()
    return cv2.calcOpticalFlowPyrLK(first, second, start, None, winSize=(15, 15))[0][:, 0]


def grid(z, centre=(0, 0), half=0.3):
    x, y = np.meshgrid(*[np.linspace(-half, half, 5)] * 2)
    return np.c_[x.ravel() + centre[0], y.ravel() + centre[1], np.full(x.size, z)]


def test_points_on_a_wall_move_and_match_as_the_truth_says():
    path = steady(velocity=(0.3, -0.1, 1), spin=(0.05, -0.1, 0.05))
    scene = Scene(path, [ROOM], **SMALL)
    first, second = scene.frame(0), scene.frame(1)
    wall = grid(5, half=1)
    pixels = scene.camera.project(wall)
    moved = scene.camera.project(se3.apply(se3.invert(second.pose), wall))
    errors = [
        flow(first.left, second.left, pixels[:, :2]) - moved[:, :2],
        flow(first.left, first.right, pixels[:, :2]) - (pixels[:, :2] - pixels[:, 2:] * [1, 0]),
    ]
    assert np.median(np.abs(errors), axis=1).max() < 0.06
    np.testing.assert_allclose(se3.exp(second.twist / scene.rate), second.pose, atol=1e-12)


def test_a_moving_box_hides_the_wall_and_carries_its_texture():
    box = Box((1, 1, 1), steady((0, 0, 3), (0.4, 0.1, 0), (0, 0, 0.3)), texel=0.008)
    scene = Scene(steady(), [ROOM], [box], **SMALL)
    first, second = scene.frame(0), scene.frame(1)
    before, after = first.objects[0], second.objects[0]
    assert before.pixels == pytest.approx((scene.camera.fx / 2.5) ** 2, rel=0.02)
    assert np.r_[after.velocity, after.spin] == pytest.approx([0.4, 0.1, 0, 0, 0, 0.3], abs=1e-6)
    face = grid(2.5)
    moved = scene.camera.project(se3.apply(after.pose @ se3.invert(before.pose), face))
    found = flow(first.left, second.left, scene.camera.project(face)[:, :2])
    assert np.median(np.abs(found - moved[:, :2])) < 0.08


def test_truth_is_in_the_first_cameras_axes():
    looking_right = steady((5, 0, 0), turned=(0, np.pi / 2, 0))
    box = Box((1, 1, 1), steady((9, 0, 0), (1, 0, 0)))
    frame = Scene(looking_right, [], [box], size=(32, 20)).frame(0)
    np.testing.assert_allclose(frame.pose, np.eye(4), atol=1e-12)
    assert frame.objects[0].pose[:3, 3] == pytest.approx([0, 0, 4])
    assert frame.objects[0].velocity == pytest.approx([0, 0, 1])


def test_far_texture_is_filtered_like_a_finer_rendering():
    scene = replace(street(), size=(160, 80), noise=0)
    fine = replace(scene, size=(800, 400)).frame(3).left.astype(float)
    reference = cv2.resize(fine, scene.size, interpolation=cv2.INTER_AREA)
    aliased = fine[2::5, 2::5]
    assert np.abs(scene.frame(3).left - reference).mean() < 0.7 * np.abs(aliased - reference).mean()


def test_the_seed_decides_the_images():
    images = [replace(room(seed), size=(64, 40)).frame(2).left for seed in (0, 0, 1)]
    np.testing.assert_array_equal(images[0], images[1])
    assert np.abs(images[0] - images[2].astype(float)).mean() > 10


def test_the_imu_of_a_camera_on_a_circle_reads_the_turn_gravity_and_its_own_errors():
    def circle(t):  # 2 m/s, turning right at 0.5 rad/s
        return se3.exp(t * np.array([0, 0, 2, 0, 0.5, 0]))

    scene = Scene(circle, [])
    scene = replace(scene, imu=replace(scene.imu, position=(0, 0, 0)))
    stamps, spins, forces = scene.imu_samples(1.0, 3.0)
    assert (len(stamps), stamps[0], stamps[-1]) == (400, 1.005, 3.0)
    assert spins.mean(axis=0) - scene.imu.gyro_bias == pytest.approx([0, 0, -0.5], abs=6e-4)
    assert forces.mean(axis=0) - scene.imu.accelerometer_bias == pytest.approx(
        [0, -1, 9.81], abs=6e-3
    )
    assert forces.std(axis=0) == pytest.approx([2e-3 * 200**0.5] * 3, rel=0.15)
    np.testing.assert_array_equal(scene.imu_samples(2.0, 3.0)[1], spins[200:])
