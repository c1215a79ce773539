"""What becomes an object in rendered images, and what does not."""

import cv2
import numpy as np
import pytest
from support.rendered import hall, run

from stereo_motion.simulate import Box, steady
from stereo_motion.stereo import StereoConfig

CAMERA = hall().camera


def test_a_small_and_a_turning_box_get_enough_points_and_their_true_motion():
    boxes = [
        Box((0.35, 0.35, 0.35), steady((-0.6, -0.6, 3.5), velocity=(0.5, 0, 0.5)), texel=0.006),
        Box((0.7, 0.7, 0.7), steady((0.6, 0.5, 3.5), (0, 0, 0.6), (0, 0.7, 0)), texel=0.006),
    ]
    frames = list(hall(moving=boxes))
    results = run(CAMERA, frames)
    assert {each.id for result in results for each in result.objects} == {1, 2}
    squared = []
    for result, frame in zip(results[5:], frames[5:], strict=True):
        for true in frame.objects:
            found = min(result.objects, key=lambda each: np.linalg.norm(each.pose - true.pose))
            arm = found.pose[:3, 3] - true.pose[:3, 3]
            error = found.velocity - true.velocity - np.cross(true.spin, arm)
            assert np.linalg.norm(arm) < true.size[0]
            assert found.points >= 10
            assert np.linalg.norm(error) < 0.05
            assert np.linalg.norm(found.spin - true.spin) < 0.1
            if not true.spin.any():
                squared.append(error @ np.linalg.solve(found.twist_covariance[:3, :3], error) / 3)
    assert 0.2 < np.mean(squared) < 3


def test_a_body_that_enters_close_by_at_100_px_a_frame_is_found():
    speed = 100 * 5 / CAMERA.fx * 10
    van = Box((6, 1.6, 1.5), steady((-6.2, 0.5, 5.75), (speed, 0, 0)), texel=0.03)
    hangar = Box((30, 6, 24), steady((0, -1.6, 0)), texel=0.04)
    (found,) = run(CAMERA, hall(moving=[van], fixed=[hangar], frames=5))[-1].objects
    assert found.velocity == pytest.approx((speed, 0, 0), abs=0.05 * speed)


def flat_wall(texture, number, shadow=None):
    """A wall at a disparity of 24 px that passes at 5 px a frame."""
    if shadow is not None:
        texture = texture * np.roll(shadow, (3 * number, 12 * number), axis=(0, 1))
    noise = np.random.default_rng(number).normal(0, 1.5, (2, 320, 480))
    views = [texture[:, start : start + 480] for start in (5 * number, 5 * number + 24)]
    return (views + noise).clip(0, 255).astype(np.uint8)


def blotches(seed, scale):
    field = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(320, 640)), (0, 0), scale)
    return field / field.std()


def on_wall(texture, shadow=None):
    frames = list(hall(frames=1)) * 14
    frames = [
        type(f)(n / 10, *flat_wall(texture, n, shadow), None, None, ())
        for n, f in enumerate(frames)
    ]
    return run(CAMERA, frames)


def test_a_moving_shadow_is_not_an_object(monkeypatch):
    leaves = np.zeros((320, 640), bool)
    leaves[60:170, 100:220] = blotches(1, 3)[60:170, 100:220] > 0
    wall, shadow = 150 + 6 * blotches(0, 1.5), cv2.GaussianBlur(1 - 0.6 * leaves, (0, 0), 0.8)
    assert not any(result.objects for result in on_wall(wall, shadow))
    monkeypatch.setattr("stereo_motion.stereo.objects.proof._has_thickness", lambda *_: True)
    assert any(result.objects for result in on_wall(wall, shadow)), "the scene must be a temptation"


@pytest.mark.parametrize("period", [9, 16, 30])
def test_repeated_texture_makes_no_objects(period):
    wall = 125 + 35 * blotches(0, 1.5)
    wall[40:220, :420] = np.tile(wall[:period, :period], (50, 50))[:180, :420]
    results = on_wall(wall)
    assert not any(result.objects for result in results)
    assert results[-1].pose[0, 3] == pytest.approx(13 * 5 / 24 * CAMERA.baseline, rel=0.01)


def test_min_speed_leaves_slow_bodies_out():
    frames = list(hall(moving=[Box((0.8,) * 3, steady((0, 0, 3.5), (0.3, 0, 0)), 0.006)], frames=7))
    assert run(CAMERA, frames)[-1].objects
    assert not run(CAMERA, frames, config=StereoConfig(min_speed=0.5))[-1].objects
