"""The camera's motion from rendered images, in good conditions and bad."""

import dataclasses

import cv2
import numpy as np
import pytest
from support.rendered import errors, hall, run

from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.simulate import Box, steady
from stereo_motion.stereo import StereoConfig

SCENE = hall()
CAMERA = SCENE.camera


@pytest.fixture(scope="module")
def walk():
    return list(SCENE)


def scaled(image, gain):
    return cv2.convertScaleAbs(image, alpha=gain)


def shifted(image, x, y):
    matrix = np.array([[1.0, 0, x], [0, 1, y]])
    return cv2.warpAffine(
        image, matrix, image.shape[::-1], flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
    )


CONDITIONS = {
    "clean": lambda n, left, right: (left, right),
    "exposure steps": lambda n, *pair: [scaled(each, (1, 1, 0.5, 1.3)[n % 4]) for each in pair],
    "unequal gain": lambda n, left, right: (left, scaled(right, 0.6)),
    "dim": lambda n, *pair: [scaled(each, 0.2) for each in pair],
    "blur": lambda n, *pair: [cv2.blur(each, ((1, 3, 7, 9, 5)[n % 5], 1)) for each in pair],
    "rows off": lambda n, left, right: (left, shifted(right, 0, 1.2)),
    "12 bits": lambda n, *pair: [each.astype(np.uint16) * 16 for each in pair],
    "colour": lambda n, *pair: [cv2.cvtColor(each, cv2.COLOR_GRAY2BGR) for each in pair],
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_it_holds_and_sees_no_objects(walk, condition):
    results = run(CAMERA, walk, CONDITIONS[condition])
    assert [result.state for result in results] == ["starting"] + ["tracking"] * 15
    drift, turn = errors(results, walk)
    assert drift < (0.002 if condition == "clean" else 0.01)
    assert turn < 0.1
    assert not any(result.objects for result in results)


@pytest.mark.parametrize(
    "config", [StereoConfig(threads=1, features=120), StereoConfig(filter_tracks=True)]
)
def test_other_settings_work(walk, config):
    assert errors(run(CAMERA, walk, config=config), walk)[0] < 0.01


def test_dropped_frames(walk):
    frames = [walk[i] for i in (0, 1, 2, 6, 7, 9, 14, 15)]
    assert errors(run(CAMERA, frames), frames)[0] < 0.005


def test_unequal_principal_points(walk):
    camera = dataclasses.replace(CAMERA, cx_offset=9.0)
    results = run(camera, walk, lambda n, left, right: (left, shifted(right, 9, 0)))
    assert errors(results, walk)[0] < 0.003


def test_a_start_at_speed():
    frames = list(hall(steady((0, 0, -6), velocity=(0, 0, 8)), frames=6))
    assert errors(run(CAMERA, frames), frames)[0] < 0.003


def test_a_sudden_turn_of_90_degrees_a_second_and_back():
    def path(t):
        yaw = np.radians(90) * np.interp(t, [0.2, 0.6, 0.9], [0, 0.4, 0.1])
        return se3.rigid(se3.rotation_matrix(np.array([0, yaw, 0])), np.array([0, 0, t]))

    frames = list(hall(path, frames=12))
    results = run(CAMERA, frames)
    assert {result.state for result in results[1:]} == {"tracking"}
    drift, turn = errors(results, frames)
    assert drift < 0.01
    assert turn < 0.1
    assert not any(result.objects for result in results)


def test_a_disparity_offset_is_learnt():
    frames = list(hall(steady((0, 0, -6), velocity=(0, 0, 4))))
    results = run(CAMERA, frames, lambda n, left, right: (left, shifted(right, -1, 0)))
    assert results[-1].health["disparity_offset_px"] == pytest.approx(1, abs=0.08)
    assert results[-1].twist[2] == pytest.approx(4, rel=0.005)


def test_it_does_not_creep_at_rest(walk):
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 2, (41, *walk[0].left.shape)).astype(np.float32)
    frames = [dataclasses.replace(walk[0], stamp=n / 10) for n in range(200)]

    def noisy(number, *pair):
        return [(each + noise[rng.integers(41)]).clip(0, 255).astype(np.uint8) for each in pair]

    results = run(CAMERA, frames, noisy, StereoConfig(features=150))
    assert results[-1].health["disparity_offset_px"] == 0
    positions = np.array([result.pose[:3, 3] for result in results])
    assert np.linalg.norm(positions[-50:].mean(axis=0) - positions[10:60].mean(axis=0)) < 3e-4


def test_a_distorted_and_turned_rig_gives_the_pose_of_its_own_left_camera(walk):
    lens = Lens((440, 290), 330, 332, 216, 148, (-0.15, 0.03, 0.001, 0.0))
    turns = se3.rotation_matrix(np.array([[0.01, 0.02, -0.015], [-0.01, -0.015, 0.01]]))
    ideal = Lens(SCENE.size, CAMERA.fx, CAMERA.fy, CAMERA.cx, CAMERA.cy).matrix
    pixels = np.indices(lens.size[::-1], dtype=float)[::-1].reshape(2, -1).T[:, None].copy()
    maps = [
        cv2.undistortPoints(pixels, lens.matrix, np.array(lens.distortion), R=turn, P=ideal)
        .reshape(*lens.size[::-1], 2)
        .astype(np.float32)
        for turn in turns
    ]
    left, right = se3.rigid(turns, np.array([[0, 0, 0], [CAMERA.baseline, 0, 0]]))
    rig = StereoRig(lens, lens, se3.invert(right) @ left)
    results = run(
        rig,
        walk,
        lambda n, *pair: [
            cv2.remap(i, m, None, cv2.INTER_CUBIC) for i, m in zip(pair, maps, strict=True)
        ],
    )
    truth = [dataclasses.replace(f, pose=se3.invert(left) @ f.pose @ left) for f in walk]
    assert errors(results, truth)[0] < 0.004
    assert errors(results, walk)[0] > 0.015
    np.testing.assert_allclose(
        results[-1].twist, se3.adjoint(se3.invert(left)) @ walk[-1].twist, atol=0.008
    )


def test_the_covariances_cover_a_calibration_that_is_a_little_off_and_take_a_floor(walk):
    off = dataclasses.replace(CAMERA, baseline=1.01 * CAMERA.baseline, cx=CAMERA.cx + 1.5)

    def squared_errors(**settings):
        last = run(off, walk, config=StereoConfig(**settings))[-1]
        gaps = (last.pose - walk[-1].pose)[:3, 3], (last.twist - walk[-1].twist)[:3]
        pairs = zip(gaps, (last.pose_covariance, last.twist_covariance), strict=True)
        return np.array([gap @ np.linalg.solve(of[:3, :3], gap) / 3 for gap, of in pairs]), last

    assert squared_errors(calibration_error=0)[0][0] > 3
    assert (np.abs(np.log(squared_errors()[0])) < np.log(5)).all()
    floored = squared_errors(min_linear_deviation=0.5, min_angular_deviation=0.2)[1]
    for covariance in (floored.pose_covariance, floored.twist_covariance):
        assert np.diag(covariance) == pytest.approx([0.25] * 3 + [0.04] * 3, rel=0.01)


def test_the_twists_covariance_is_honest_about_noise(walk):
    results = run(CAMERA, walk, config=StereoConfig(calibration_error=0))[1:]
    gaps = [result.twist - frame.twist for result, frame in zip(results, walk[1:], strict=True)]
    squared = [
        e @ np.linalg.solve(r.twist_covariance, e) for e, r in zip(gaps, results, strict=True)
    ]
    assert 0.3 < np.mean(squared) / 6 < 3


@pytest.mark.parametrize("blank", [range(5, 6), range(5, 8), range(4, 12)])
def test_frames_with_no_texture_are_lost_and_tracking_resumes(walk, blank):
    def cover(number, left, right):
        dark = np.random.default_rng(number).normal(12, 3, (2, *left.shape)).clip(0)
        return dark.astype(np.uint8) if number in blank else (left, right)

    results = run(CAMERA, walk, cover)
    assert {results[number].state for number in blank} == {"lost"}
    assert {result.state for result in results[blank.stop + 1 :]} == {"tracking"}
    before, during = results[blank.start - 1], results[blank.stop - 1]
    assert during.twist_covariance[0, 0] > 100 * before.twist_covariance[0, 0]
    assert during.pose_covariance[0, 0] > 100 * before.pose_covariance[0, 0]
    assert errors(results, walk)[0] < 0.03


def test_it_stays_with_the_world_while_a_lorry_fills_the_view():
    lorry = Box((5, 4, 0.5), steady((-4.2, 0, 2), velocity=(3, 0, 0)), texel=0.004)
    frames = list(hall(steady(velocity=(0.1, 0, 0.15)), [lorry], frames=28))
    results = run(CAMERA, frames)
    assert "coasting" in {result.state for result in results}
    assert results[-1].state == "tracking"
    assert np.linalg.norm(results[-1].pose[:3, 3] - frames[-1].pose[:3, 3]) < 0.03
    assert {each.id for result in results for each in result.objects} == {1}


def test_at_a_high_frame_rate_it_recovers_as_quickly():
    frames = list(hall(rate=30, frames=14))
    for blank in (8, 9):  # a frame that refills, and one that would not
        results = run(
            CAMERA, frames, lambda n, *pair, blank=blank: [each * (n != blank) for each in pair]
        )
        assert [n for n, result in enumerate(results) if result.state == "lost"] == [blank]
        assert errors(results, frames)[0] < 0.03
