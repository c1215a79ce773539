import numpy as np
import pytest
from support.rendered import errors, hall

from stereo_motion.geometry import se3
from stereo_motion.simulate import Box, Scene, steady
from stereo_motion.stereo import FeatureTracker, MotionEstimator
from stereo_motion.stereo.features import columns
from stereo_motion.stereo.tracking import continuity

SCENE = hall(frames=12)
CAMERA = SCENE.camera


@pytest.fixture(scope="module")
def frames():
    return list(SCENE)


def track(frames, cover=lambda number, image: image):
    tracker = FeatureTracker(CAMERA)
    return [
        tracker.update(cover(n, frame.left), frame.right, frame.stamp).points
        for n, frame in enumerate(frames)
    ]


def test_the_scores_are_equations_2_and_4():
    assert continuity.matching_score(np.array(2.0), np.array(-4.0)) == 1 / (1 + 1 + 2)
    after = continuity.updated(np.array([0, 2.5, 0.4]), np.array([True, False, False]), 0.25)
    assert after.tolist() == [0.25, 1.5, 0]


def test_points_and_motion_vectors_are_true_and_long_tracks_do_not_slide(frames):
    features = track(frames)
    _, first, last = np.intersect1d(features[0]["id"], features[-1]["id"], return_indices=True)
    assert len(first) > 150
    start, end = features[0][first], features[-1][last]
    moved = se3.apply(se3.invert(frames[-1].pose), columns(start, ("x", "y", "z")))
    gap = np.abs(CAMERA.project(moved) - columns(end, ("u", "v", "disparity")))
    assert (np.median(gap, axis=0) < 0.1).all()
    now = columns(end, ("x", "y", "z"))
    true = now - se3.apply(se3.invert(frames[-2].pose) @ frames[-1].pose, now)
    assert np.abs(np.median(columns(end, ("dx", "dy", "dz")) - true, axis=0)).max() < 0.003


def test_a_start_at_speed_keeps_the_points_whose_disparity_has_leapt():
    wall = Box((30, 20, 1), steady((0, 0, 6.5)), texel=0.02)
    scene = Scene(steady(velocity=(0, 0, 5)), [wall], baseline=0.5, frames=2)
    tracker = FeatureTracker(scene.camera)
    first, second = (tracker.update(each.left, each.right, each.stamp).points for each in scene)
    kept = second[np.isin(second["id"], first["id"]) & (second["seen"] > 0)]
    assert len(kept) > 60
    assert np.median(kept["disparity"]) == pytest.approx(scene.camera.fx * 0.5 / 5.5, abs=0.1)


@pytest.mark.parametrize(("hidden_for", "returns"), [(2, True), (6, False)])
def test_a_hidden_point_decays_and_returns_under_its_id_unless_it_reached_zero(
    frames, hidden_for, returns
):
    def cover(number, image):
        image = image.copy()
        if 5 <= number < 5 + hidden_for:
            image[80:240, 160:320] = 128
        return image

    features = track(frames, cover)
    before = features[4]
    inside = (np.abs(before["u"] - 240) < 55) & (np.abs(before["v"] - 160) < 55)
    before = before[inside & (before["continuity"] > 3)]
    assert len(before) > 10
    during = features[5][np.isin(features[5]["id"], before["id"])]
    assert not during["seen"].any()
    np.testing.assert_allclose(
        during["continuity"], before["continuity"][np.isin(before["id"], during["id"])] - 1
    )
    after = features[5 + hidden_for]
    back = np.isin(before["id"], after["id"][after["seen"] > 0]).mean()
    assert back > 0.7 if returns else back == 0


def test_the_halves_work_with_late_guidance_lost_messages_and_a_restart(frames):
    tracker, estimator = FeatureTracker(CAMERA), MotionEstimator(CAMERA)
    advice, results, answered = [None, None], [], []
    for number, frame in enumerate(frames):
        if number == 8:
            tracker = FeatureTracker(CAMERA)
        features = tracker.update(frame.left, frame.right, frame.stamp, advice[-2])
        if number != 4:
            results.append(estimator.update(features))
            answered.append(frame)
            advice.append(estimator.guidance)
    assert [result.state for result in results].count("lost") == 1
    assert errors(results, answered)[0] < 0.005


def test_a_lookalike_at_another_depth_does_not_take_a_hidden_points_id(frames):
    left, right = frames[0].left, frames[0].right
    tracker = FeatureTracker(CAMERA)
    pairs = [(left, right)] * 4 + [(left, right.copy()), (left, np.roll(right, -12, axis=1))]
    pairs[4][1][:160] = 128
    pairs = [(left ^ np.uint8(n % 2), right) for n, (left, right) in enumerate(pairs)]  # not frozen
    features = [tracker.update(*pair, n / 10).points for n, pair in enumerate(pairs)]
    hidden = features[4]["id"][(features[4]["seen"] == 0) & (features[4]["v"] < 150)]
    assert len(hidden) > 100
    assert not np.isin(hidden, features[5]["id"][features[5]["seen"] > 0]).any()
