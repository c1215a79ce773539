"""An image and its depth in place of a pair."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from support.depth_samples import (
    BESIDE,
    IMAGE_FROM_DEPTH,
    SCENE,
    frames,
    metres,
    unregistered_frames,
)
from support.rendered import errors, run

from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera, DepthImage
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.geometry.registration import Registration
from stereo_motion.simulate import Box, DepthSensor, steady
from stereo_motion.stereo import FeatureTracker, StereoConfig, StereoMotion
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.tracking import blur

CAMERA = SCENE.camera
APART = DepthCamera(CAMERA.lens, depth_lens=BESIDE.camera.lens, image_from_depth=IMAGE_FROM_DEPTH)
EXACT = DepthSensor(delay=0, noise=0, holes=0)


def with_depth(change):
    return lambda _, image, depth: (image, replace(depth, values=change(depth.values)))


@pytest.mark.parametrize("unit", [np.asarray, metres])
def test_the_camera_and_a_body_are_followed_in_millimetres_and_in_metres(unit):
    results = run(CAMERA, frames(), with_depth(unit))
    drift, turn = errors(results, frames())
    assert drift < 0.015 and turn < 0.15
    assert not any(result.warnings for result in results)
    (found,), (true,) = results[-1].objects, frames()[-1].objects
    assert found.velocity == pytest.approx(true.velocity, abs=0.1)
    assert found.pose[:3, 3] == pytest.approx(true.pose[:3, 3], abs=0.35)  # only its front shows


def test_the_stated_noise_grows_with_range_and_covers_the_real_one():
    frame, true = frames()[0], replace(SCENE, depth=EXACT).frame(0).right.values / 1000
    points = FeatureTracker(CAMERA).update(frame.left, frame.right.values, 1.0).points
    points = points[points["var_disparity"] < 1]
    deviation = points["z"] / points["disparity"] * np.sqrt(points["var_disparity"])
    near, far = np.median(deviation[points["z"] < 2.2]), np.median(deviation[points["z"] > 3.8])
    assert 3 * near < far
    off = points["z"] - true[np.rint(points["v"]).astype(int), np.rint(points["u"]).astype(int)]
    assert 0.4 < np.median(np.abs(off) / deviation) / 0.6745 < 1.5


def test_holes_and_flying_pixels_are_no_measurements():
    """A board at 1.5 m, with a smeared edge, hides half of a wall at 4 m that has a hole."""
    depth = np.full(SCENE.size[::-1], 4000, np.uint16)
    depth[:, :200] = 1500
    depth[:, 199:202] = np.random.default_rng(0).integers(1700, 3600, (len(depth), 3))
    depth[60:200, 260:340] = 0
    features = FeatureTracker(CAMERA).update(frames()[0].left, depth, 1.0)
    points = features.points[features.points["var_disparity"] < 1]
    assert len(points) > 100
    assert (np.minimum(np.abs(points["z"] - 1.5), np.abs(points["z"] - 4)) < 0.05).all()
    assert not ((np.abs(points["u"] - 300) < 36) & (np.abs(points["v"] - 130) < 66)).any()
    shown = 45 / features.depth_map[features.depth_map > 0]
    assert np.mean((shown > 1.6) & (shown < 3.7)) < 0.002


@pytest.mark.parametrize("beyond", ["zero", "saturated", "max_depth"])
def test_corners_beyond_the_range_show_the_turn_and_the_lack_is_named(beyond):
    hall = Box((60, 40, 60), steady(), texel=0.12)
    scene = replace(
        SCENE, camera_path=steady(spin=(0.05, 0.2, 0)), fixed=[hall], moving=(), frames=6
    )
    value = {"zero": 0, "saturated": 65535, "max_depth": 9000}[beyond]
    camera, rendered = replace(CAMERA, max_depth=8 if value == 9000 else np.inf), list(scene)
    results = run(camera, rendered, with_depth(lambda values: np.full_like(values, value)))
    assert results[-1].pose[:3, :3] == pytest.approx(rendered[-1].pose[:3, :3], abs=0.004)
    assert "no_depth" in results[-1].warnings and not results[-1].objects


def test_depth_that_is_taken_later_is_read_where_each_point_was_then():
    late = replace(SCENE, camera_path=steady(velocity=(0, 0, 1), spin=(0, 0.5, 0)), moving=())
    late = replace(late, frames=4, depth=replace(EXACT, delay=0.04))
    true, rendered = replace(late, depth=EXACT).frame(3).right.values / 1000, list(late)

    def error(spoil):
        points = run(CAMERA, rendered, spoil)[-1].points
        rows, columns = (np.rint(points[name]).astype(int) for name in "vu")
        return np.median(np.abs(points["z"] - true[rows, columns]))

    assert error(lambda _, *pair: pair) < 0.01 < 0.03 < error(lambda _, a, b: (a, b.values))


def test_registration_gives_the_depth_that_the_images_own_lens_would():
    own, beside = (replace(scene, depth=EXACT).frame(0).right.values for scene in (SCENE, BESIDE))
    nearness = Registration(APART, Rectifier(APART))(beside)
    known = nearness > 0
    assert known.mean() > 0.95
    assert np.mean(np.abs(nearness * own / 1000 - 1)[known] < 0.02) > 0.985


def test_unregistered_depth_gives_the_same_path():
    assert errors(run(APART, unregistered_frames()), frames())[0] < 0.015


def test_a_distorted_image_and_its_depth_are_undistorted_together():
    lens = replace(CAMERA.lens, distortion=(0.12, -0.05, 0, 0, 0))
    grid = np.dstack(np.indices(SCENE.size[::-1])[::-1]).astype(np.float32)
    seen = cv2.undistortPoints(
        grid.reshape(-1, 1, 2), lens.matrix, np.array(lens.distortion), P=lens.matrix
    ).reshape(grid.shape)

    def distort(_, image, depth):
        values = cv2.remap(depth.values, seen, None, cv2.INTER_NEAREST)
        return cv2.remap(image, seen, None, cv2.INTER_LINEAR), replace(depth, values=values)

    assert errors(run(DepthCamera(lens), frames(), distort), frames())[0] < 0.015


@pytest.mark.parametrize(
    "wrong", [lambda mm: mm.astype(np.float32), lambda mm: mm // 100, lambda mm: mm * 10]
)
def test_a_scale_that_is_clearly_wrong_is_named(wrong):
    (result,) = run(CAMERA, frames()[:1], with_depth(wrong))
    assert "--depth-scale" in result.warnings["depth_scale"]


@pytest.mark.parametrize(
    ("depth", "cause"),
    [
        (np.zeros((256, 400), np.uint8), "uint16 or floats"),
        (np.zeros((256, 400, 3), np.uint16), "one channel"),
        (np.zeros((240, 360), np.uint16), "not registered"),
        (DepthImage(np.zeros((256, 400), np.uint16), np.nan), "within 1 s"),
        (None, "NoneType"),
    ],
)
def test_bad_depth_is_refused_and_changes_nothing(depth, cause):
    estimator, frame = StereoMotion(CAMERA), frames()[0]
    with pytest.raises(InputError, match=cause):
        estimator.update(frame.left, depth, frame.stamp)
    assert estimator.update(frame.left, frame.right, frame.stamp).state == "starting"


def test_a_stereo_camera_says_that_it_takes_no_depth():
    estimator, frame = StereoMotion(replace(SCENE, depth=None).camera), frames()[0]
    for depth in (frame.right, frame.right.values):
        with pytest.raises(InputError, match="depth image"):
            estimator.update(frame.left, depth, frame.stamp)


def test_corners_beyond_the_range_are_no_ground_and_a_floor_without_corners_is():
    floor = Box((12, 0.1, 12), steady((0, 1.05, 4)), grey=120, contrast=0)
    far_wall = Box((40, 20, 0.1), steady((0, 0, 14)), texel=0.05)
    post = Box((0.4, 3, 0.4), steady((1, -0.5, 3)), texel=0.008)
    scene = replace(SCENE, camera_path=steady(), fixed=[floor, far_wall, post], moving=[])
    frame = scene.frame(0)
    for looks_down, height in ((False, pytest.approx(1, abs=0.03)), (True, np.inf)):
        tracker, known = FeatureTracker(CAMERA), MotionFilter(CAMERA.as_stereo(), StereoConfig())
        known.ground.looks_down = looks_down
        features = tracker.update(frame.left, frame.right, 0.0)
        known.start(features.points, features.depth_map, features.images)
        assert known.ground.height == height


def test_points_do_not_slide_along_the_streaks_of_a_blurred_turn(monkeypatch):
    scene = replace(SCENE, camera_path=steady(spin=(0, 0.6, 0)), moving=[], frames=12)
    sharp = list(scene)
    streaked = [
        replace(frame, left=cv2.blur(frame.left, (9 + 8 * (number % 3), 1)))
        for number, frame in enumerate(sharp)
    ]

    def slide_px():
        lens, slides = CAMERA.lens, []
        for result in run(CAMERA, streaked)[4:]:
            points = result.points[result.points["continuity"] > 0]
            now, before = (
                np.arctan((u - lens.cx) / lens.fx)
                for u in (points["u"], points["u"] - points["du"])
            )
            slides += list(lens.fx * np.abs(before - now - 0.6 / scene.rate))
        return np.median(slides)

    followed = slide_px()
    monkeypatch.setattr(blur, "relocate", lambda *_: None)
    assert followed < slide_px() / 1.5
