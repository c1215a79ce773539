"""People in plain clothes, with swinging limbs: one whole object each."""

import numpy as np
import pytest
from support.people import GROUND, ROOM, meeting, nearest
from support.rendered import run

from stereo_motion.simulate import Box, DepthSensor, Scene, steady
from stereo_motion.simulate.props import walker, walking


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


def test_someone_and_the_trolley_that_they_push_are_one_object_as_tall_as_they_are():
    person = walker(walking((-1.6, GROUND, 4), (1, 0, 0)))
    trolley = Box((0.8, 0.9, 0.5), steady((-0.85, GROUND - 0.5, 4), (1, 0, 0)), texel=0.015)
    for result, frame in meeting([person, trolley], 22)[12:]:
        (found,) = result.objects
        assert found.size[1] == pytest.approx(1.75, abs=0.25)
        assert np.linalg.norm(found.velocity - (1, 0, 0)) < 0.25
        assert -0.2 < found.pose[0, 3] - frame.objects[0].pose[0, 3] < 0.75


def test_someone_who_comes_on_behind_a_trolley_is_found():
    person = walker(walking((0.6, GROUND, 5.5), (0, 0, -1)))
    trolley = Box((0.55, 0.95, 0.8), steady((0.6, GROUND - 0.5, 4.75), (0, 0, -1)), texel=0.015)
    for result, _ in meeting([person, trolley], 24)[14:]:
        (found,) = result.objects
        assert found.size[1] == pytest.approx(1.75, abs=0.25)
        assert np.linalg.norm(found.velocity - (0, 0, -1)) < 0.25


def test_from_straight_above_two_people_are_two_boxes_that_reach_the_floor():
    above = steady((0, GROUND - 3.4, 4), turned=(-np.pi / 2, 0, 0))
    people = [
        walker(walking((-1.2, GROUND, 3.65), (1, 0, 0)), contrast=12),
        walker(walking((1.2, GROUND, 4.45), (-1, 0, 0)), contrast=12),
    ]
    seen = meeting(people, 30, path=above)
    assert {each.id for result, _ in seen for each in result.objects} == {1, 2}
    for result, frame in seen[24:]:
        for true in frame.objects:
            found = nearest(result, true)
            assert np.abs(found.pose[2, :3]) @ found.size == pytest.approx(1.75, abs=0.3)
            assert np.linalg.norm(found.velocity - true.velocity) < 0.3


def test_a_body_with_no_corners_is_found_where_space_was_free():
    """Upright stripes give it a depth and no corner, and its own corners are out of view."""
    slats = [
        Box(
            (0.04, 4, 0.3), steady((0.04 * n - 1, GROUND - 2, 2.4), (0.8, 0, 0)), grey=g, contrast=0
        )
        for n, g in enumerate(np.random.default_rng(0).uniform(60, 190, 12))
    ]
    panel = Box((0.48, 4, 0.3), steady((-0.78, GROUND - 2, 2.4), (0.8, 0, 0)), parts=slats)
    scene = Scene(steady(), [ROOM], [panel], (480, 320), baseline=0.14, frames=20, rate=15)
    frames = list(scene)
    for result, frame in zip(run(scene.camera, frames)[14:], frames[14:], strict=True):
        (found,) = result.objects
        assert np.linalg.norm((found.pose - frame.objects[0].pose)[::2, 3]) < 0.3
        assert found.velocity[0] == pytest.approx(0.8, abs=0.2)


def test_legs_that_pass_close_by_a_low_camera_are_one_person_at_their_true_speed():
    floor = Box((30, 0.1, 2), steady((0, GROUND + 0.05, 1.5)), texel=0.01)
    posts = [Box((0.5, 3, 0.5), steady((x, 0, 4)), texel=0.01) for x in (-1.6, 1.8)]
    person, low = walker(walking((-0.8, GROUND, 1.5), (1, 0, 0))), steady((0, GROUND - 0.3, 0))
    scene = Scene(
        low, [floor, *posts], [person], (480, 320), frames=22, rate=15, depth=DepthSensor()
    )
    found = [result.objects for result in run(scene.camera, list(scene))[6:]]
    assert all([(o.id, o.state) for o in objects] == [(1, "tracked")] for objects in found)
    # With no trunk in view, one swinging limb can mislead it for a frame or two.
    wrong = [np.linalg.norm(objects[0].velocity - (1, 0, 0)) > 0.25 for objects in found]
    assert sum(wrong) <= 2


def test_a_crate_that_flies_above_another_makes_no_person_and_no_single_body_with_it():
    crates = [
        Box((0.6, 0.6, 0.6), steady((-0.6, GROUND - 0.3, 3), (0.7, 0, 0.1)), texel=0.008),
        Box((0.6, 0.6, 0.6), steady((-0.9, GROUND - 1.45, 3), (0.82, 0, 0)), texel=0.008),
    ]
    for result, frame in meeting(crates, 24)[6:]:
        lowest_first = sorted(result.objects, key=lambda each: -each.pose[1, 3])
        for found, true in zip(lowest_first, frame.objects, strict=True):
            assert found.pose[:2, 3] == pytest.approx(true.pose[:2, 3], abs=0.2)
            assert found.size[1] == pytest.approx(0.6, abs=0.25)
