"""A right camera that is not where the calibration says."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from support.rendered import errors, hall, run
from support.rig_faults import codes, learnt_turn, shift, turn, with_both, with_right

from stereo_motion.geometry import Lens, StereoCamera, StereoRig, se3
from stereo_motion.simulate import Box, Scene, steady
from stereo_motion.stereo import Features, FeatureTracker, MotionEstimator, StereoMotion
from stereo_motion.stereo.rig import model

SCENE = hall(steady((0, 0, -3), velocity=(0.2, 0, 2), spin=(0, 0.05, 0)), frames=12)
CAMERA = SCENE.camera
KNOCK = (0.4, -0.3, 0.35)
KNOCKED_DRIFT = 0.012  # under 0.006 with OpenCV 5, and 0.010 with 4.5


@pytest.fixture(scope="module")
def walk():
    return list(SCENE)


def is_tracked(results):
    return {result.state for result in results[1:]} == {"tracking"}


def test_the_slopes_are_those_of_the_model():
    rig, twist = model.RigModel(CAMERA, SCENE.size), np.array([0.5, -0.3, 2, 0.4, -0.9, 0.6])
    pixels = np.random.default_rng(0).uniform((0, 0, 2), (480, 320, 40), (20, 3)).T
    pairs = rig.pairs(pixels, np.zeros(20), np.eye(3))
    nudged = [rig.corrected(pairs, 1e-7 * each, twist) for each in np.eye(model.ERRORS)]
    measured = (nudged - rig.corrected(pairs, model.NO_ERRORS, twist)) / 1e-7
    np.testing.assert_allclose(rig.slopes(pixels, twist), measured.swapaxes(0, 1), atol=0.01)


def test_a_sound_rig_is_left_alone(walk):
    results = run(CAMERA, walk)
    assert not codes(results)
    assert not any(value for key, value in results[-1].health.items() if key.startswith("rig_"))


def test_a_flat_wall_teaches_nothing():
    wall = Box((60, 30, 1), steady((0, 0, 8.5)), texel=0.024)
    scene = Scene(steady(velocity=(1.5, 0, 0)), [wall], (), (480, 320), 0.1, frames=30, noise=3)
    results = run(scene.camera, list(scene))
    assert not codes(results)
    assert results[-1].twist[0] == pytest.approx(1.5, rel=0.03)


@pytest.mark.parametrize("first", [0, 6], ids=["knocked", "bumped"])
@pytest.mark.parametrize("degrees", [KNOCK, (-0.5, 0.5, -0.2)])
def test_a_turned_camera_is_corrected(walk, degrees, first):
    results = run(CAMERA, with_right(walk, turn(CAMERA, degrees), first))
    assert is_tracked(results)
    assert errors(results, walk)[0] < KNOCKED_DRIFT
    assert learnt_turn(results[-1]) == pytest.approx(degrees, abs=0.06)
    assert not codes(results[:first])
    assert all(set(result.warnings) == {"rig_corrected"} for result in results[first + 1 :])
    assert not any(result.objects for result in results)


@pytest.mark.parametrize(("yaw", "first"), [(0.8, 0), (-0.8, 0), (-0.8, 6), (0.25, 6)])
def test_yaw_alone_is_found_by_the_motion(walk, yaw, first):
    results = run(CAMERA, with_right(walk, turn(CAMERA, (0, yaw, 0)), first))
    assert errors(results, walk)[0] < 0.01
    assert learnt_turn(results[-1]) == pytest.approx((0, yaw, 0), abs=0.06)
    assert codes(results) == {"rig_corrected"}
    assert not any(result.objects for result in results)


def test_yaw_is_found_at_a_crawl():
    scene = replace(hall(steady(velocity=(0, 0, 0.4)), rate=15), baseline=0.1)
    frames = list(scene)
    results = run(scene.camera, with_right(frames, turn(scene.camera, (0, -0.8, 0))))
    assert results[-1].twist[2] == pytest.approx(0.4, rel=0.03)
    assert codes(results) == {"rig_corrected"}


def test_rows_3_px_apart_at_1_hz():
    frames = list(hall(steady(velocity=(0, 0, 0.2), spin=(0, 0.04, 0)), frames=8, rate=1))
    results = run(CAMERA, with_right(frames, shift(0, 3.2)))
    assert is_tracked(results)
    assert errors(results, frames)[0] < 0.006
    lower = results[-1].health["rig_drop_px"] - CAMERA.fy * np.radians(learnt_turn(results[-1])[0])
    assert lower == pytest.approx(3.2, abs=0.1)
    assert codes(results) == {"rig_corrected"}


@pytest.mark.parametrize("offset", [1.1, -1.1])
def test_a_disparity_offset_with_far_scenery_only(offset):
    blocks = [
        Box((30, 25, 40), steady((side * (30 + z % 17), -8, z)), texel=0.1)
        for side in (-1, 1)
        for z in range(40, 400, 55)
    ]
    scene = Scene(steady(velocity=(0, 0, 25)), blocks, (), (768, 256), 0.5, frames=30)
    frames = list(scene)
    results = run(scene.camera, with_right(frames, shift(-offset, 0)))
    assert errors(results, frames)[0] < 0.025
    assert codes(results) == {"rig_corrected"}


def test_what_was_learnt_stays_put_at_rest(walk):
    rng = np.random.default_rng(0)
    resting = [replace(walk[5], stamp=walk[5].stamp + n / 10) for n in range(1, 60)]
    resting = with_both(
        resting, lambda image, *_: cv2.add(image, rng.integers(0, 6, image.shape, "u1"))
    )
    results = run(CAMERA, with_right(walk[:6] + resting, turn(CAMERA, KNOCK)))
    # A pitch and a drop do nearly the same, so only what they do together is known.
    first, last = (
        np.subtract(learnt_turn(each), (np.degrees(each.health["rig_drop_px"] / CAMERA.fy), 0, 0))
        for each in (results[6], results[-1])
    )
    assert last == pytest.approx(first, abs=0.01)
    assert np.linalg.norm(results[-1].pose[:3, 3] - results[6].pose[:3, 3]) < 0.002


@pytest.mark.parametrize("given", ["rectified", "raw"])
def test_the_learnt_calibration_needs_no_correction(walk, given):
    camera = CAMERA
    if given == "raw":  # a right camera that is calibrated as turned, but not by enough
        lens = Lens(SCENE.size, CAMERA.fx, CAMERA.fy, CAMERA.cx, CAMERA.cy)
        turned = se3.rotation_matrix(np.radians([0, 2, 1]))
        camera = StereoRig(lens, lens, se3.rigid(turned, turned @ (-CAMERA.baseline, 0, 0)))
        walk = with_right(walk, turn(CAMERA, (0, 2, 1)))
    frames, motion = with_right(walk, turn(CAMERA, KNOCK)), StereoMotion(camera)
    assert type(motion.learnt_camera()) is type(camera)
    for frame in frames:
        motion.update(frame.left, frame.right, frame.stamp)
    results = run(motion.learnt_camera(), frames)
    assert not codes(results)
    assert errors(results, walk)[0] < KNOCKED_DRIFT


def test_a_small_offset_is_learnt_as_a_principal_point(walk):
    motion = StereoMotion(CAMERA)
    for frame in with_right(walk, shift(-0.5, 0)):
        motion.update(frame.left, frame.right, frame.stamp)
    learnt = motion.learnt_camera()
    assert isinstance(learnt, StereoCamera)
    assert learnt.cx_offset == pytest.approx(-0.5, abs=0.1)


@pytest.mark.parametrize("guided", [False, True])
def test_the_halves_correct_it_apart(walk, guided):
    tracker, estimator = FeatureTracker(CAMERA), MotionEstimator(CAMERA)
    advice, results = [None, None], []
    for frame in with_right(walk, turn(CAMERA, KNOCK)):
        sent = tracker.update(frame.left, frame.right, frame.stamp, advice[-2] if guided else None)
        results.append(estimator.update(Features(sent.stamp, sent.points, sent.depth_map)))
        advice.append(estimator.guidance)
    assert set(sent.warnings) == {"rig_corrected"}
    assert errors(results, walk)[0] < KNOCKED_DRIFT


@pytest.mark.parametrize("baseline", [0.25, 0.04])
def test_swapped_cameras_are_named(baseline):
    scene = replace(SCENE, baseline=baseline, frames=16)
    results = run(scene.camera, list(scene), lambda n, left, right: (right, left))
    assert all("swapped" in result.warnings["rig_misaligned"] for result in results[4:])


def test_what_no_turn_explains_is_named(walk):
    v, u = np.indices(SCENE.size[::-1], np.float32)
    wavy = v + 6 * np.sin(u / 40)
    results = run(CAMERA, walk, lambda n, left, right: (left, cv2.remap(right, u, wavy, 1)))
    assert all(set(result.warnings) == {"rig_misaligned"} for result in results[1:])


def test_a_loose_camera_is_named(walk):
    wobble = [turn(CAMERA, (0.3 * (-1) ** n, 0, 0)) for n in range(len(walk))]
    frames = [with_right([frame], each)[0] for frame, each in zip(walk, wobble, strict=True)]
    assert "fasten" in run(CAMERA, frames)[-1].warnings["rig_misaligned"]
