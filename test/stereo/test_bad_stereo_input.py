import warnings

import numpy as np
import pytest
from support.point_clouds import CAMERA as POINT_CAMERA
from support.point_clouds import features, world_points
from support.rendered import hall

from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.stereo import (
    FEATURE_DTYPE,
    GUIDANCE_DTYPE,
    Features,
    FeatureTracker,
    Guidance,
    MotionEstimator,
    StereoConfig,
    StereoMotion,
)

SCENE = hall(frames=4)


@pytest.fixture(scope="module")
def frames():
    return list(SCENE)


@pytest.fixture(autouse=True)
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        yield


def assert_sane(result):
    for covariance in (result.pose_covariance, result.twist_covariance):
        assert np.linalg.eigvalsh(covariance).min() >= -1e-9 * covariance.max()
    assert np.isfinite(result.pose).all()
    assert np.isfinite(result.twist).all()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda left, right, t: (left, right[:-2], t), "480x320 but the right one is 480x318"),
        (lambda left, right, t: (left[1:], right[1:], t), "were 480x320 and are now 480x319"),
        (lambda left, right, t: (left / 255, right, t), "not float64"),
        (lambda left, right, t: (left, None, t), "right image .* not NoneType"),
        (lambda left, right, t: (left[:8], right[:8], t), "between 32 and"),
        (lambda left, right, t: (left, right, t - 0.1), "does not come after"),
        (lambda left, right, t: (left, right, np.nan), "finite"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(frames, spoil, cause):
    disturbed, undisturbed = StereoMotion(SCENE.camera), StereoMotion(SCENE.camera)
    for number, frame in enumerate(frames[:3]):
        good = frame.left, frame.right, frame.stamp
        if number == 1:
            with pytest.raises(InputError, match=cause):
                disturbed.update(*spoil(*good))
        poses = [each.update(*good).pose for each in (disturbed, undisturbed)]
    np.testing.assert_allclose(*poses, atol=1e-9)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"multiplicty": 2}, "did you mean 'multiplicity'"),
        ({"group_size": 2}, "between 4 and 12"),
        ({"features": 1.5}, "whole number"),
        ({"significance": True}, "a number"),
        ({"min_speed": float("nan")}, "between"),
    ],
)
def test_a_bad_setting_is_refused_with_its_reason(values, cause):
    with pytest.raises(InputError, match=cause):
        StereoConfig.from_mapping(values)


@pytest.mark.parametrize("seed", range(6))
def test_any_images_at_any_times_give_a_sane_result(frames, seed):
    rng, estimator, stamp = np.random.default_rng(seed), StereoMotion(SCENE.camera), 0.0
    height, width = [(32, 32), (33, 200), (320, 41), (320, 480), (320, 480), (160, 240)][seed]
    for _ in range(20):
        frame = frames[rng.integers(4)]
        noise = rng.integers(0, 256, frame.left.shape, dtype=np.uint8)
        pairs = [
            *[(frame.left, frame.right)] * 4,
            (frame.right, frame.left),
            (frame.left, frame.left),
            (frame.left[::-1], frame.right[::-1]),
            (noise, np.roll(noise, -5, axis=1)),
            (0 * noise, frame.right),
        ]
        stamp += rng.choice([1e-5, 0.03, 0.1, 0.1, 4.0, 1e6])
        pair = (each[:height, :width] for each in pairs[rng.integers(len(pairs))])
        assert_sane(estimator.update(*pair, stamp))


@pytest.mark.parametrize("seed", range(4))
def test_corrupt_features_do_not_stop_the_estimator(seed):
    rng, estimator = np.random.default_rng(seed), MotionEstimator(POINT_CAMERA)
    points = world_points(rng)
    for frame in range(16):
        rows = features(frame, points, rng).points
        if 3 <= frame < 10:
            raw = rows.view(np.uint8)
            hit = rng.integers(len(raw), size=(50, 500, 5000, 50000)[seed])
            raw[hit] = rng.integers(0, 256, len(hit))
        result = estimator.update(Features(frame / 10, rows))
        assert_sane(result)
    assert result.state == "tracking"
    assert np.abs(result.twist).max() < 0.03
    with pytest.raises(InputError, match="FEATURE_DTYPE"):
        estimator.update(Features(9.0, np.zeros(3)))
    assert estimator.update(Features(9.0, np.zeros(0, FEATURE_DTYPE))).state == "lost"


@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (120, 160), (400, 7)])
def test_a_corrupt_depth_map_does_not_stop_the_estimator(shape):
    rng, estimator = np.random.default_rng(0), MotionEstimator(POINT_CAMERA)
    points = world_points(rng)
    for frame in range(6):
        depths = rng.choice([np.nan, np.inf, -3, 0, 1e-9, 20, 21, 2000, 1e30], shape)
        result = estimator.update(Features(frame / 10, features(frame, points, rng).points, depths))
        assert_sane(result)
    assert (result.state, result.objects) == ("tracking", ())
    with pytest.raises(InputError, match="depth map"):
        estimator.update(Features(9.0, np.zeros(0, FEATURE_DTYPE), np.zeros(3)))


def test_rows_without_the_optional_fields_are_taken(frames):
    tracker, estimator = FeatureTracker(SCENE.camera), MotionEstimator(SCENE.camera)
    for frame in frames:
        advice = estimator.guidance.points[list(GUIDANCE_DTYPE.names[:8])]
        guidance = Guidance(estimator.guidance.stamp, advice)
        rows = tracker.update(frame.left, frame.right, frame.stamp, guidance).points
        result = estimator.update(Features(frame.stamp, rows[list(FEATURE_DTYPE.names[:16])]))
    np.testing.assert_allclose(result.pose, frame.pose, atol=0.01)


def test_corrupt_guidance_does_not_stop_the_tracker(frames):
    rng, tracker = np.random.default_rng(0), FeatureTracker(SCENE.camera)
    for frame in frames:
        advice = rng.integers(0, 256, 2000 * GUIDANCE_DTYPE.itemsize, np.uint8).view(GUIDANCE_DTYPE)
        advice["id"] = np.arange(2000)
        points = tracker.update(frame.left, frame.right, frame.stamp, Guidance(0, advice)).points
    assert (points["continuity"] > 0).sum() > 100


def test_cameras_that_share_only_a_sliver_are_named():
    above, below = (Lens((64, 48), 60, 60, 32, cy) for cy in (3, 44))
    rig = StereoRig(above, below, se3.rigid(np.eye(3), np.array([-0.1, 0, 0])))
    image = np.zeros((48, 64), np.uint8)
    with pytest.raises(InputError, match="share almost no view"):
        StereoMotion(rig).update(image, image, 1.0)
