"""Whoever stops stays an object, and furniture never is one."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from support.people import GROUND, meeting_scene, nearest
from support.point_clouds import CAMERA, box_of_points, features, world_points
from support.rendered import errors, run

from stereo_motion.io.messages.obstacles import obstacle_points
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL
from stereo_motion.simulate import Box, steady
from stereo_motion.simulate.props import walker, walking
from stereo_motion.stereo import MotionEstimator, StereoConfig

RATE = 8
COAT_STAND = Box((0.45, 1.7, 0.3), steady((1.6, GROUND - 0.85, 3.5)), texel=0.012)


@functools.cache
def pause():
    """Someone walks for 1.5 s, stands for 3.5 s, and goes on."""

    def feet(t):
        paused = 0.15 * (np.logaddexp(0, (t - 1.5) / 0.15) - np.logaddexp(0, (t - 5) / 0.15))
        return walking((-1.5, GROUND, 4), (1, 0, 0))(t - paused)

    scene = meeting_scene([walker(feet)], 50, RATE, steady(velocity=(0, 0, 0.1)), [COAT_STAND])
    return scene.camera, list(scene)


def test_someone_who_stops_is_standing_under_their_id_and_then_walks_on():
    results, frames = run(*pause()), pause()[1]
    assert all([(o.id, o.state) for o in r.objects] == [(1, "tracked")] for r in results[5:])
    standing = [result.objects[0].standing for result in results[5:]]
    assert not any(standing[:6] + standing[-5:])
    for result, frame in zip(results[20:38], frames[20:38], strict=True):
        found = nearest(result, frame.objects[0])
        assert found.standing
        assert np.linalg.norm(found.velocity) < 0.15
    assert errors(results, frames)[0] < 0.02


def test_they_stay_in_the_obstacles_and_block_little_more_than_their_place():
    result, true = run(*pause())[32], pause()[1][32].objects[0]
    level = np.linalg.inv(BODY_FROM_OPTICAL)
    cloud = obstacle_points(replace(result, pose=level), horizon=3)
    x, y, _ = (BODY_FROM_OPTICAL @ true.pose)[:3, 3]
    apart = np.hypot(cloud["x"] - x, cloud["y"] - y)
    assert apart[cloud["arrival"] == 0].min() < 0.1
    assert apart.max() < 1  # the corner of their box, and two standard deviations


def test_they_are_given_up_after_the_standing_time():
    results = run(*pause(), config=StereoConfig(standing_time=1.5))
    assert results[22].objects[0].standing
    assert not any(result.objects for result in results[30:40])


def test_a_large_body_that_stands_and_then_creeps_off_does_not_steer_the_pose():
    def path(t):
        return steady((-1.3 + min(t, 1.2) + 0.03 * max(t - 2, 0), GROUND - 0.55, 2.4))(0)

    crate = Box((1.8, 1.1, 0.6), path, texel=0.008)
    scene = meeting_scene([crate], 40, RATE, steady())
    results = run(scene.camera, list(scene))
    assert results[16].objects[0].standing
    assert results[-1].pose[:3, 3] == pytest.approx(0, abs=0.01)  # the crate has crept 0.09 m


def test_in_a_bare_room_someone_with_most_of_the_corners_sets_off_without_the_pose():
    rng, estimator = np.random.default_rng(0), MotionEstimator(CAMERA)
    room, person = world_points(rng, 30), box_of_points(rng, 45, (-0.5, 0, 7), (0.4, 0.8, 0.1))
    for frame in range(25):
        walked = 0.0005 * max(frame - 5, 0) ** 2
        points = np.vstack([room, person + np.array([walked, 0, 0])])
        result = estimator.update(features(frame, points, rng, noise=0.15))
    assert walked > 0.15
    assert np.linalg.norm(result.pose[:3, 3]) < 0.02
