"""Birth, confirmation, coasting, merging, splitting and release, on points with known motion."""

import numpy as np
import pytest
from support.point_clouds import CAMERA, RATE, about, box_of_points, features, world_points

from stereo_motion.geometry import se3
from stereo_motion.stereo import MotionEstimator, StereoConfig

SIZE = (0.5, 0.3, 0.2)


def play(
    paths,
    frames,
    shown=lambda frame, body: True,
    config=None,
    world=lambda frame: True,
    sizes=(40, 40),
):
    """Results for boxes of points on paths (frame -> pose), seen from a camera at rest."""
    rng, estimator = np.random.default_rng(0), MotionEstimator(CAMERA, config)
    parts = [world_points(rng), *(box_of_points(rng, n, 0, SIZE) for n in sizes[: len(paths)])]
    lives, results = np.zeros(len(parts), int), []
    for frame in range(frames):
        visible = [world(frame), *(shown(frame, body) for body in range(len(paths)))]
        lives += np.logical_not(visible)  # what returns has new features
        poses = [np.eye(4), *(path(frame) for path in paths)]
        points = [se3.apply(poses[i], parts[i]) for i in np.flatnonzero(visible)]
        ids = [
            1000 * (i + 10 * lives[i]) + np.arange(len(parts[i])) for i in np.flatnonzero(visible)
        ]
        results.append(
            estimator.update(features(frame, np.vstack(points), rng, 0.05, ids=np.concatenate(ids)))
        )
    return results


def line(start, velocity, spin=(0, 0, 0)):
    def path(frame):
        t = frame / RATE
        return about(np.zeros(3), np.add(start, np.multiply(velocity, t)), np.multiply(spin, t))

    return path


def ids(result, state="tracked"):
    return sorted(each.id for each in result.objects if each.state == state)


def test_a_body_is_confirmed_and_has_the_true_velocity_spin_pose_and_extent():
    path = line((-0.5, 0, 3), (0.4, 0, 0.2), (0, 0, 0.6))
    results = play([path], 20)
    assert [ids(result) for result in results[:4]] == [[], [], [1], [1]]
    first, last = results[2].objects[0], results[-1].objects[0]
    np.testing.assert_allclose(last.velocity, (0.4, 0, 0.2), atol=0.04)
    np.testing.assert_allclose(last.spin, (0, 0, 0.6), atol=0.05)
    np.testing.assert_allclose(last.pose[:3, 3], path(19)[:3, 3], atol=0.06)
    turned = se3.rotation_vector(last.pose[:3, :3] @ first.pose[:3, :3].T)
    np.testing.assert_allclose(turned, (0, 0, 0.6 * 1.7), atol=0.06)
    np.testing.assert_allclose(last.size, SIZE, atol=0.08)


def test_it_coasts_through_hiding_and_takes_its_id_back():
    path = line((-0.8, 0, 3), (0.5, 0, 0))
    results = play([path], 30, lambda frame, _: not 10 <= frame < 23)
    assert all(ids(result, "coasting") == [1] for result in results[10:23])
    seen, unseen = results[9].objects[0], results[22].objects[0]
    np.testing.assert_allclose(unseen.pose[:3, 3], path(22)[:3, 3], atol=0.1)
    assert unseen.pose_covariance[0, 0] > 10 * seen.pose_covariance[0, 0]
    assert [(each.id, each.state) for each in results[-1].objects] == [(1, "tracked")]


def test_another_body_does_not_inherit_the_id_of_a_hidden_one():
    paths = [line((-0.8, 0, 3), (0.5, 0, 0)), line((0.7, 0, 3), (-0.5, 0, 0))]
    results = play(paths, 22, lambda frame, body: frame >= 14 if body else frame < 10)
    assert ids(results[-1]) == [2]


def test_it_is_released_when_it_leaves_and_stands_when_it_stops():
    moving = line((-0.5, 0, 3), (0.5, 0, 0))
    gone = play([moving], 18, lambda frame, _: frame < 10, StereoConfig(coast_time=0.5))
    assert ids(gone[13], "coasting") == [1]
    assert not gone[-1].objects
    stopped = play([lambda frame: moving(min(frame, 8))], 30)
    assert ids(stopped[8]) == [1]
    assert all([(o.id, o.standing) for o in r.objects] == [(1, True)] for r in stopped[14:])
    released = play([lambda frame: moving(min(frame, 8))], 30, config=StereoConfig(standing_time=0))
    assert not any(result.objects for result in released[14:])
    assert np.mean(released[-1].points["body"][-40:] == 0) > 0.9


def test_two_bodies_pass_close_and_keep_their_ids():
    results = play([line((-0.6, 0, 3), (0.5, 0, 0)), line((0.6, 0.3, 3), (-0.5, 0, 0))], 25)
    for result in results[3:]:
        heading = {each.id: np.sign(each.velocity[0]) for each in result.objects}
        assert heading == {each.id: np.sign(each.velocity[0]) for each in results[3].objects}
        assert len(heading) == 2


@pytest.mark.parametrize("parting", [(0, 0.5, 0), (0.09, 0, 0)])  # abruptly, or hardly at all
def test_bodies_that_part_are_split(parting):
    first = line((-1.5 if parting[1] else -7, 0, 3), (0.5, 0, 0))

    def second(frame):
        return about(
            np.zeros(3), np.add((0.5, 0, 0), np.multiply(parting, max(frame - 8, 0) / RATE))
        ) @ first(frame)

    results = play([first, second], 20 if parting[1] else 150)
    assert ids(results[8]) == [1]
    assert len(ids(results[-1])) == 2
    assert 1 in ids(results[-1])


def test_pieces_of_one_body_are_merged():
    first = line((-1, 0, 3), (0.5, 0, 0))
    results = play(
        [
            first,
            lambda frame: about(np.zeros(3), (0, 0.3 + 0.05 * max(8 - frame, 0), 0)) @ first(frame),
        ],
        20,
    )
    assert ids(results[6]) == [1, 2]
    assert [each.points > 70 for each in results[-1].objects] == [True]


def test_with_only_a_body_in_view_the_camera_coasts_and_says_so():
    results = play([line((-0.8, 0, 2), (0.5, 0, 0))], 25, world=lambda frame: not 10 <= frame < 18)
    assert {result.state for result in results[10:19]} == {"coasting"}
    assert {result.state for result in results[19:]} == {"tracking"}
    assert np.linalg.norm(results[-1].pose[:3, 3]) < 0.03  # following the body would be 0.45
    assert results[17].twist_covariance[0, 0] > 10 * results[9].twist_covariance[0, 0]
    assert ids(results[-1]) == [1]


def test_a_body_taken_for_the_world_is_given_up_when_the_world_appears_behind_it():
    results = play([line((-0.8, 0, 2), (0.5, 0, 0))], 20, world=lambda frame: frame >= 6)
    assert abs(results[5].twist[0] + 0.5) < 0.05
    assert np.abs(results[-1].twist).max() < 0.02
    np.testing.assert_allclose(results[-1].objects[0].velocity, (0.5, 0, 0), atol=0.05)


def test_bodies_that_move_alike_at_range_stay_apart_over_the_gap_between_lanes():
    lanes = [line((x, 0, 14), (0, 1.5, 0)) for x in (-1.1, 1.1)]
    results = play(lanes, 12, lambda frame, _: frame > 1)
    assert [each.points for each in results[-1].objects] == [40, 40]


def contested_from(first):
    """A box that seems to move, and whose points the tracker contests from that frame on."""
    rng, estimator = np.random.default_rng(0), MotionEstimator(CAMERA)
    world, box = world_points(rng), box_of_points(rng, 30, (-0.5, 0, 3), SIZE)
    for frame in range(16):
        given = features(frame, np.vstack([world, box + np.array([0.05 * frame, 0, 0])]), rng)
        given.points["contested"][-30:] = frame >= first
        yield estimator.update(given)


def test_a_body_whose_points_are_contested_is_never_reported():
    assert not any(result.objects for result in contested_from(0))


def test_a_body_that_proves_false_is_withdrawn_and_does_not_coast():
    assert [len(result.objects) for result in contested_from(3)] == [0, 0, 1, 1] + [0] * 12


def test_a_swinging_limb_is_not_a_second_object():
    trunk = line((-0.8, 0, 3), (0.6, 0, 0))

    def limb(frame):
        return about(np.zeros(3), (0.07 * np.sin(0.6 * frame), 0.3, 0)) @ trunk(frame)

    results = play([trunk, limb], 25, lambda frame, body: body == 0 or frame > 3, sizes=(40, 20))
    assert all(ids(result) == [1] for result in results[2:])


def test_points_that_stick_to_the_cover_do_not_stop_a_body_that_passes_behind_it():
    rng, estimator = np.random.default_rng(0), MotionEstimator(CAMERA)
    world, box = world_points(rng), box_of_points(rng, 40, (-0.5, 0, 3), SIZE)
    for frame in range(16):
        body = (box + np.array([0.06 * min(frame, 9), 0, 0]))[: 40 if frame < 9 else 4]
        result = estimator.update(features(frame, np.vstack([world, body]), rng))
    (coasting,) = result.objects
    assert coasting.state == "coasting"
    np.testing.assert_allclose(coasting.velocity, (0.6, 0, 0), atol=0.05)


def test_the_far_end_of_an_oncoming_car_is_no_second_object():
    front, rear = (line(start, (0, 0, -9)) for start in ((-2, 0, 16), (-1.9, 0.1, 20.4)))
    results = play([front, rear], 12, shown=lambda frame, body: frame >= 4 * body, sizes=(40, 20))
    assert all(ids(result) == [1] for result in results[3:])


def test_a_hidden_body_is_not_reported_where_another_is_seen_to_be():
    hidden, other = line((-0.8, 0, 3), (0.5, 0, 0)), line((0.9, 0, 3), (-0.5, 0, 0))
    results = play([hidden, other], 21, shown=lambda frame, body: body == 1 or frame < 10)
    assert [len(results[frame].objects) for frame in (9, 12, 18)] == [2, 2, 1]


def test_a_brief_error_in_the_cameras_velocity_makes_no_object_of_what_is_near():
    """The far points all slip for three frames, as reflections in a polished floor can."""
    rng, estimator = np.random.default_rng(0), MotionEstimator(CAMERA)
    far, pillar = world_points(rng), box_of_points(rng, 40, (-0.5, 0, 3), SIZE)
    for frame in range(12):
        slip = np.array([0.1, 0, 0]) * np.clip(frame - 4, 0, 3)
        assert not estimator.update(features(frame, np.vstack([far + slip, pillar]), rng)).objects
