"""Loops, the grid and localisation, against the truth of a rendered hall."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from support.hall_drive import (
    HALF_PILLAR,
    HALF_WIDTH,
    HEIGHT,
    LAP,
    PITCH,
    Drive,
    Hall,
    errors,
    mapped,
    true_pose,
)

from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL
from stereo_motion.io.results.saved_map import load_map, save_map
from stereo_motion.mapping import MapConfig, Mapper
from stereo_motion.mapping.grid import FREE, OCCUPIED, UNKNOWN, draw, scan

BESIDE = Hall(radius=2.0)


@pytest.fixture
def saved(tmp_path):
    save_map(tmp_path, mapped().mapper.map)
    return load_map(tmp_path)


def cells_in_hall(mapper, kind):
    """Their x and z."""
    grid = mapper.map.grid()
    places = grid.origin + (np.argwhere(grid.cells == kind)[:, ::-1] + 0.5) * grid.resolution
    hall_from_map = true_pose(0) @ se3.invert(next(mapper.trajectory())[1])
    return se3.apply(hall_from_map, np.c_[places, np.zeros(len(places))])[:, ::2]


def assert_grid_is_true(mapper):
    occupied, free = (np.abs(cells_in_hall(mapper, kind)).max(1) for kind in (OCCUPIED, FREE))
    assert ((occupied > HALF_WIDTH - 0.2) | (occupied < HALF_PILLAR + 0.2)).all()
    assert ((free < HALF_WIDTH + 0.1) & (free > HALF_PILLAR - 0.1)).all()
    assert len(free) * 0.05**2 > 0.7 * (2 * HALF_WIDTH) ** 2
    bearings = np.arctan2(*cells_in_hall(mapper, OCCUPIED)[occupied > 2].T)
    assert np.histogram(bearings, 72, (-np.pi, np.pi))[0].all()


def test_a_loop_takes_the_drift_out_of_the_path_and_the_grid():
    drive, frames = Drive(drift=0.006), range(LAP + 20)
    live = drive.go(frames)
    _, poses, odometry = zip(*drive.mapper.trajectory(), strict=True)
    assert np.linalg.norm((odometry[LAP] - odometry[0])[:3, 3]) > 0.11
    assert np.linalg.norm((poses[LAP] - poses[0])[:3, 3]) < 0.02
    assert np.nanmax(errors(live, frames)) > 0.1 and errors(poses, frames).max() < 0.06
    assert len(drive.mapper.map.loops) >= 3
    assert_grid_is_true(drive.mapper)


def test_the_map_is_level_with_the_floor_under_a_camera_that_looks_down():
    poses = np.array([pose for _, pose, _ in mapped().mapper.trajectory()])
    assert len(poses) == LAP + 20
    np.testing.assert_allclose(poses[:, 2, 3], HEIGHT, atol=0.03)
    np.testing.assert_allclose(poses[:, 2, 2], np.sin(PITCH), atol=0.01)
    np.testing.assert_allclose(
        mapped().mapper.map.graph.poses[0, :2, 2:], [[1, 0], [0, 0]], atol=0.01
    )


def test_someone_whom_the_mask_missed_is_cleared_from_the_grid():
    drive, hall = Drive(), Hall(visitor=range(6))
    drive.go(range(6), hall)
    assert np.linalg.norm(cells_in_hall(drive.mapper, OCCUPIED) - (0.5, 2.5), axis=1).min() < 0.3
    drive.go(range(6, LAP + 20))
    assert_grid_is_true(drive.mapper)


def test_more_laps_add_no_keyframes_and_no_edges():
    drive = copy.deepcopy(mapped())
    graph = drive.mapper.map.graph
    before, frames = (len(graph.poses), len(graph.edges)), range(LAP + 20, 3 * LAP)
    assert errors(drive.go(frames), frames).max() < 0.05
    assert len(graph.poses) <= before[0] + 1 and len(graph.edges) <= before[1] + 3


def test_a_like_place_that_the_odometry_rules_out_is_not_joined():
    drive = Drive()
    drive.go(range(60))
    drive.go_blind(3, frames=30)
    drive.go(range(30))
    assert not len(drive.mapper.map.loops) and drive.mapper.map.placed.all()


def test_a_like_place_in_one_view_alone_is_not_joined():
    drive = Drive()
    drive.go(range(LAP - 30))
    drive.go(range(LAP - 30, LAP + 2), Hall(seed=1))
    drive.go(range(LAP + 2, LAP + 7))
    drive.go(range(LAP + 7, LAP + 20), Hall(seed=1))
    assert not len(drive.mapper.map.loops)


def test_after_a_break_the_new_piece_stays_apart_until_a_loop_joins_it(tmp_path):
    drive = Drive()
    drive.go(range(60))
    before = len(drive.mapper.map.keyframes)
    assert drive.carry_off() is None and drive.go(range(75, 90))[-1] is None
    save_map(tmp_path, drive.mapper.map)
    assert len(load_map(tmp_path).keyframes) == before < len(drive.mapper.map.keyframes)
    assert len(list(drive.mapper.trajectory())) == 60
    assert drive.go(range(90, LAP + 20))[-1] is not None
    poses = [pose for _, pose, _ in drive.mapper.trajectory()]
    assert errors(poses, [*range(60), 74, *range(75, LAP + 20)]).max() < 0.05


@pytest.mark.parametrize("noticed", [True, False])
def test_the_robot_is_found_with_no_guess_and_again_after_it_is_carried_off(saved, noticed):
    drive, count = Drive(Mapper(saved=saved)), len(saved.keyframes)
    off = errors(drive.go(range(30, 50), BESIDE), range(30, 50), BESIDE.radius)
    assert np.isnan(off[:9]).all() and off[12:].max() < 0.05
    if noticed:
        assert drive.carry_off() is None
    off = errors(drive.go(range(80, 130)), range(80, 130))
    assert np.nanmax(off[0 if noticed else 20 :]) < 0.05 and off[35:].max() < 0.05
    assert len(saved.keyframes) == count


def test_a_robot_that_stands_still_is_found(saved):
    drive = Drive(Mapper(saved=saved))
    for _ in range(15):
        drive.step(np.eye(4))
        pose = drive.mapper.update(drive.odometry, lambda: Hall().snapshot(42))
    assert errors([pose], [42])[0] < 0.05


def test_another_hall_is_never_taken_for_this_one(saved):
    drive = Drive(Mapper(saved=saved))
    assert all(pose is None for pose in drive.go(range(70, LAP + 20), Hall(seed=1)))
    assert not list(drive.mapper.trajectory())


def test_far_from_the_map_it_is_no_longer_localised(saved):
    drive = Drive(Mapper(saved=saved))
    assert drive.go(range(20))[-1] is not None
    drive.go_blind(2, frames=20)
    assert drive.mapper.pose is not None
    drive.go_blind(60, frames=400)
    assert drive.mapper.pose is None


def test_a_robot_that_is_parked_before_a_blank_wall_stays_localised(saved):
    drive, seen = Drive(Mapper(saved=saved)), Hall().snapshot(0)
    drive.go(range(20))
    blank = replace(seen, image=0 * seen.image)
    for _ in range(1500):
        drive.step(np.eye(4))
        pose = drive.mapper.update(drive.odometry, lambda: blank)
    assert errors([pose], [19])[0] < 0.05


@pytest.mark.parametrize(("posters", "visited"), [((1, 2), 0), ((1, 2), 1), ((1, 1), None)])
def test_of_two_like_halls_the_right_one_is_told_by_a_poster_or_else_neither(posters, visited):
    drive, frames = Drive(), range(-8, 10)
    for poster in posters:
        drive.go_blind(10)
        drive.go(frames, Hall(poster=poster))
    path = [pose for _, pose, _ in drive.mapper.trajectory()]
    ends = path[len(path) // 2 - 1], path[-1]
    visit = Drive(Mapper(saved=drive.mapper.map))
    found = visit.go(frames, Hall(poster=posters[visited or 0], radius=2.0))[-1]
    if visited is None:
        assert found is None
    else:
        assert np.linalg.norm((found - ends[visited])[:3, 3]) == pytest.approx(0.2, abs=0.1)


def test_a_saved_map_is_extended_in_its_own_frame(tmp_path):
    first = Drive()
    first.go(range(40))
    save_map(tmp_path, first.mapper.map)
    drive = Drive(Mapper(saved=load_map(tmp_path), extend=True))
    assert errors(drive.go(range(20, LAP + 20)), range(20, LAP + 20))[15:].max() < 0.08
    graph = drive.mapper.map.graph
    assert (graph.poses[0] == first.mapper.map.graph.poses[0]).all() and not graph.pieces.any()
    assert len(graph.poses) > 2 * len(first.mapper.map.keyframes)


def test_a_thin_pole_is_in_the_scan_and_what_is_overhead_is_not():
    x, y = np.meshgrid(np.arange(-1, 1, 0.02), np.arange(-1.5, 1, 0.05))
    wall = np.c_[x.ravel(), y.ravel(), np.full(x.size, 4.0)]
    pole, beam = [(0, each, 2) for each in y[:, 0]], [(each, -1, 3) for each in x[0].repeat(5)]
    beams = scan(np.vstack([wall, pole, beam]), np.array([0, 1.0, 0]), 1.0, MapConfig())
    depths = np.sort(beams["end"][beams["hit"], 2])
    assert len(depths) > 35 and depths == pytest.approx([2, *[4] * (len(depths) - 1)], abs=0.1)


def test_a_direction_with_no_depth_is_not_free():
    x, y = np.meshgrid(np.r_[-2:-0.5:0.02, 0.5:2:0.02], np.arange(-0.5, 0.5, 0.05))
    wall = np.c_[x.ravel(), y.ravel(), np.full(x.size, 3.0)]
    beams = scan(wall, np.array([0, 1.0, 0]), 1.0, MapConfig())
    grid = draw(BODY_FROM_OPTICAL[None], [beams], 0.05)
    columns, rows = ((np.array([[2, 0], [2, 0.8]]) - grid.origin) / 0.05).astype(int).T
    assert grid.cells[rows, columns].tolist() == [UNKNOWN, FREE]


@pytest.mark.parametrize(
    "change",
    [{"stamp": np.nan}, {"pose": np.full((4, 4), np.inf)}, {"twist_covariance": -np.eye(6)}],
)
def test_bad_odometry_is_refused_and_changes_nothing(change):
    drive = Drive()
    drive.go(range(10))
    with pytest.raises(InputError, match="odometry"):
        drive.mapper.update(drive.odometry._replace(**change), lambda: None)
    assert errors(drive.go([10]), [10])[0] < 0.05


def test_blank_views_make_an_empty_grid_and_no_error():
    drive, seen = Drive(), Hall().snapshot(0)
    blank = replace(seen, image=0 * seen.image, depth=0 * seen.depth)
    for _ in range(40):
        drive.step(se3.exp(np.array([0, 0, 0.1, 0, 0, 0])))
        drive.mapper.update(drive.odometry, lambda: blank)
    assert len(drive.mapper.map.keyframes) > 5 and not drive.mapper.map.has_floor
    assert not (drive.mapper.map.grid().cells == OCCUPIED).any()
