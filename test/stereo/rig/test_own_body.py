"""What moves with the camera: the vehicle's own parts, and things that only keep pace with it."""

from dataclasses import replace

import numpy as np
import pytest
from support.rendered import HALL, POSTS, errors, hall, run
from support.rig_faults import codes

from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.simulate import Box, steady
from stereo_motion.stereo import FeatureTracker, StereoMotion

FAST = steady((0, 0, -6), velocity=(0, 0, 4))


def from_rest(t):
    way = 0.8 * 0.15 * np.logaddexp(0, (t - 0.7) / 0.15)
    return steady((0, 0, -4), velocity=(0, 0, 1), spin=(0, 0.05, 0))(way)


def carried(path, size, place, texel=0.003):
    return Box(size, lambda t: path(t) @ se3.rigid(np.eye(3), np.array(place)), texel=texel)


def with_deck(path, frames):
    parts = [
        carried(path, (3, 0.04, 1), (0, 0.3, 1.5)),
        carried(path, (0.2, 3, 0.1), (-0.8, 0, 1.6)),
    ]
    return replace(hall(path, parts, frames), baseline=0.1)


def bonnet(frames=8):
    return hall(FAST, [carried(FAST, (4, 0.04, 1), (0, 0.65, 1.7))], frames)


def test_a_deck_is_learnt_from_rest_and_neither_it_nor_the_room_is_an_object():
    scene = with_deck(from_rest, 30)
    frames = list(scene)
    results = run(scene.camera, frames)
    assert errors(results, frames)[0] < 0.01
    assert not any(result.objects for result in results)
    assert codes(results) == set(results[8].warnings) == set(results[-1].warnings) == {"own_body"}


def test_a_bonnet_is_no_object():
    scene = bonnet()
    frames = list(scene)
    results = run(scene.camera, frames)
    assert errors(results, frames)[0] < 0.003
    assert not any(result.objects for result in results)
    assert all(set(result.warnings) == {"own_body"} for result in results[1:])


def test_a_body_that_is_taken_away_is_forgotten():
    scene = bonnet()
    frames = list(scene)[:4] + list(replace(scene, moving=()))[4:]
    results = run(scene.camera, frames)
    assert codes(results[1:4]) == {"own_body"}
    assert not codes(results[5:])
    assert (results[-1].points["v"] > 270).sum() > 20


@pytest.mark.parametrize("distance", [3, 6])
def test_a_car_ahead_at_our_own_speed_is_an_object(distance):
    scene = hall(FAST, [carried(FAST, (1.2, 1, 0.5), (0, 0.1, distance), 0.006)], 7, (HALL,))
    results = run(scene.camera, list(scene))
    assert not codes(results)
    (car,) = results[-1].objects
    assert car.velocity == pytest.approx((0, 0, 4), abs=0.1)


def test_a_post_that_the_camera_circles_is_not_its_own():
    def circling(t):
        turn = se3.rotation_matrix(np.array([0, 0.2 * t, 0]))
        return se3.rigid(turn, (0, 0, 1.5) - turn @ (0, 0, 1.5))

    post = Box((0.8, 3, 0.02), steady((0, 0, 1.51)), texel=0.003)
    scene = hall(circling, frames=10, fixed=(HALL, post))
    assert not codes(run(scene.camera, list(scene)))


def test_a_table_is_not_its_own_when_a_lorry_passes_behind_it():
    table = Box((3, 0.04, 0.6), steady((0, 0.45, 1.3)), texel=0.003)
    lorry = Box((14, 5, 0.2), steady((-10, 0, 3.5), velocity=(4, 0, 0)), texel=0.008)
    scene = hall(steady(), [lorry], 22, (HALL, table, *POSTS))
    results = run(scene.camera, list(scene))
    assert not codes(results)
    assert np.linalg.norm(results[-1].pose[:3, 3]) < 0.01


@pytest.mark.parametrize("given", ["rectified", "raw"])
def test_a_mask_hides_it_from_the_first_frame(given):
    scene = bonnet(5)
    camera = scene.camera
    if given == "raw":
        lens = Lens(scene.size, camera.fx, camera.fy, camera.cx, camera.cy)
        camera = StereoRig(lens, lens, se3.rigid(np.eye(3), np.array([-camera.baseline, 0, 0])))
    mask = np.full(scene.size[::-1], 255, np.uint8)
    mask[245:] = 0
    tracker = FeatureTracker(camera, mask=mask)
    for frame in scene:
        features = tracker.update(frame.left, frame.right, frame.stamp)
        assert not features.warnings
        assert 230 < features.points["v"].max() < 245
        assert not features.depth_map[245 // 4 :].any()
        assert features.depth_map[: 230 // 4].any()


@pytest.mark.parametrize(
    ("mask", "words"),
    [(np.zeros((320, 480)), "whole image"), ("mask.png", "an image"), (np.ones(5), "an image")],
)
def test_what_is_no_mask_is_refused(mask, words):
    with pytest.raises(InputError, match=words):
        StereoMotion(bonnet().camera, mask=mask)


def test_a_mask_of_another_size_is_refused_and_changes_nothing():
    frame, motion = bonnet().frame(0), StereoMotion(bonnet().camera, mask=np.ones((300, 480), bool))
    with pytest.raises(InputError, match="mask is 480x300 but the left image is 480x320"):
        motion.update(frame.left, frame.right, frame.stamp)
    assert motion.update(frame.left[:300], frame.right[:300], frame.stamp).state == "starting"
