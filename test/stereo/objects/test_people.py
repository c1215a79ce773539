"""People in plain clothes, with swinging limbs: one whole object each."""

import numpy as np
import pytest
from support.rendered import run

from stereo_motion.geometry import se3
from stereo_motion.simulate import Box, Scene, steady
from stereo_motion.simulate.props import walker, walking

GROUND = 0.9
ROOM = Box((12, 6, 16), steady((0, GROUND - 3, 2)), texel=0.02, contrast=24)


def meeting(people, frames, rate=15, path=None, fixtures=()):
    path = path or steady(velocity=(0, 0, 0.3), spin=(0, 0.03, 0))
    scene = Scene(
        path, [ROOM, *fixtures], people, (480, 320), baseline=0.14, frames=frames, rate=rate
    )
    rendered = list(scene)
    return list(zip(run(scene.camera, rendered), rendered, strict=True))


def nearest(result, true):
    found = min(result.objects, key=lambda each: np.linalg.norm((each.pose - true.pose)[:3, 3]))
    assert np.linalg.norm((found.pose - true.pose)[:3, 3]) < 0.3
    return found


def test_a_walker_in_dark_clothes_is_one_upright_box_from_head_to_foot_at_the_trunks_speed():
    seen = meeting([walker(walking((-1, GROUND, 3.6), (1.2, 0, 0)), grey=40)], 22)
    for result, frame in seen[6:]:
        (found,), (true,) = result.objects, frame.objects
        assert (found.id, found.state) == (1, "tracked")
        assert found.pose[1, 1] > np.cos(np.radians(3))
        assert found.pose[1, 3] + found.size[1] / 2 == pytest.approx(GROUND, abs=0.1)
        assert found.pose[1, 3] - found.size[1] / 2 == pytest.approx(GROUND - 1.75, abs=0.15)
        assert max(found.size[::2]) < 0.8
        assert np.linalg.norm(found.velocity - true.velocity) < 0.25


@pytest.mark.parametrize(
    "walks",
    [
        [((-0.4, 5), (0, -1.2)), ((0.4, 5), (0, -1.2))],
        [((-1.6, 4), (1.2, 0)), ((-0.6, 4), (1.2, 0))],
        [((-1, 3.5), (1.2, 0)), ((1, 4.6), (-1.2, 0))],
    ],
    ids=["side by side", "in a file", "crossing"],
)
def test_two_people_stay_apart_and_keep_their_ids(walks):
    people = [walker(walking((x, GROUND, z), (vx, 0, vz))) for (x, z), (vx, vz) in walks]
    seen = meeting(people, 24)
    for number in range(2):
        assert len({nearest(r, f.objects[number]).id for r, f in (seen[7], seen[-1])}) == 1
    assert {each.id for result, _ in seen for each in result.objects} == {1, 2}
    assert [each.state for each in seen[-1][0].objects] == ["tracked"] * 2


def test_someone_who_stops_for_three_seconds_keeps_their_id():
    def pausing(t):
        walked = t - 0.15 * (np.logaddexp(0, (t - 1) / 0.15) - np.logaddexp(0, (t - 4) / 0.15))
        return se3.rigid(np.eye(3), np.array([0, GROUND, 0])) @ walking((-1, 0, 4), (1, 0, 0))(
            walked
        )

    seen = meeting([walker(pausing)], 42, rate=8, path=steady(velocity=(0, 0, 0.1)))
    ids = [[each.id for each in result.objects] for result, _ in seen]
    assert (ids[6], ids[24], ids[-1]) == ([1], [], [1])


def test_the_velocity_of_someone_who_brushes_along_a_wall_is_no_surer_than_it_is_right():
    wall = Box((8, 3, 0.2), steady((0, GROUND - 1.5, 3.95)), texel=0.02, contrast=24)
    person = walker(walking((-1, GROUND, 3.6), (1.2, 0, 0)))
    squared = [
        error @ np.linalg.solve(found.twist_covariance[:3, :3], error)
        for result, frame in meeting([person], 22, fixtures=[wall])
        for found in result.objects
        for error in [found.velocity - frame.objects[0].velocity]
    ]
    assert len(squared) > 12
    assert max(squared) < 16  # chi-squared, 3 degrees, 0.1%


def test_the_flat_back_of_a_van_is_not_allowed_limbs():
    back = Box((1.9, 1.8, 0.1), steady((-0.5, GROUND - 1, 4), (1, 0, 0)), texel=0.02)
    (found,) = meeting([back], 10)[-1][0].objects
    assert np.linalg.norm(found.velocity - (1, 0, 0)) < 0.05
    assert found.twist_covariance[0, 0] < 0.05**2


def test_a_runner_is_not_held_back_by_the_foot_that_stands():
    seen = meeting([walker(walking((-2, GROUND, 4), (4.5, 0, 0)))], 13)
    for result, frame in seen[4:]:
        found = nearest(result, frame.objects[0])
        assert found.id == 1
        assert np.linalg.norm(found.velocity - (4.5, 0, 0)) < 0.6
