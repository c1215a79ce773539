"""Closest approach, the cloud of obstacles and the planar frame, on results made by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from stereo_motion.geometry import se3
from stereo_motion.io.messages.obstacles import obstacle_points
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL, OdomFrame
from stereo_motion.io.messages.planar import PlanarFrame
from stereo_motion.stereo import MotionResult, MovingObject
from stereo_motion.stereo.result import POINT_DTYPE

EXACT = np.zeros((6, 6))


def at(position, turn=(0, 0, 0)):
    return se3.rigid(se3.rotation_matrix(np.array(turn, float)), np.array(position, float))


def body(pose, velocity, size=(0.6, 0.6, 1.8), unsure=(0, 0)):
    pose_covariance, twist_covariance = (sigma**2 * np.eye(6) for sigma in unsure)
    motion = (np.array(velocity, float), np.zeros(3), twist_covariance)
    return MovingObject(7, "tracked", 20, pose, pose_covariance, np.array(size), *motion)


def result(*bodies, pose=None, twist=(0, 0, 0, 0, 0, 0)):
    pose, points = np.eye(4) if pose is None else pose, np.zeros(0, POINT_DTYPE)
    twist = np.array(twist, float)
    return MotionResult(1.0, "tracking", pose, np.eye(6), twist, np.eye(6), bodies, points, {})


def places(cloud):
    return np.column_stack([cloud[name] for name in "xyz"])


@pytest.mark.parametrize(
    ("position", "velocity", "expected"),
    [
        ((4.3, 0, 0.9), (-1, 0, 0), (2, 0)),  # head on: the box's face, not its centre
        ((4.3, 1.3, 0.9), (-1, 0, 0), (2, 1)),  # alongside from then on
        ((3.3, -2, 0.9), (0, 1, 0), (2.65, 0.5**0.5 * 0.7)),  # crosses ahead, corner to robot
        ((4.3, 0, 0.9), (2, 0, 0), (0, 4)),  # draws away
        ((4.3, 0, 0.9), (1, 0, 0), (0, 4)),  # keeps its distance
    ],
)
def test_closest_approach_of_a_walker_to_a_robot_at_1_m_s(position, velocity, expected):
    walker = body(at(position), velocity)
    found = result(twist=(1, 0, 0, 0, 0, 0)).closest_approach(walker)
    assert found == pytest.approx(expected, abs=1e-9)


def test_closest_approach_equals_a_search_in_time():
    rng, times = np.random.default_rng(0), np.linspace(0, 20, 20001)
    for _ in range(40):
        other = body(se3.exp(2 * rng.normal(size=6)), rng.normal(size=3), rng.uniform(0, 3, 3))
        ours = result(pose=se3.exp(rng.normal(size=6)), twist=rng.normal(size=6))
        drift = ours.pose[:3, :3] @ ours.twist[:3] - other.velocity
        way = se3.apply(np.linalg.inv(other.pose), ours.pose[:3, 3] + times[:, None] * drift)
        gaps = np.linalg.norm(way - way.clip(-other.size / 2, other.size / 2), axis=1)
        expected = (times[gaps.argmin()], gaps.min())
        assert ours.closest_approach(other) == pytest.approx(expected, abs=2e-3)


def test_obstacles_are_the_body_and_its_way_in_the_robots_frame():
    robot = at((10, 5, 0), (0, 0, np.pi / 2))
    walker = body(robot @ at((4, -2, 0.9)), robot[:3, :3] @ (0, 1, 0))
    cloud = obstacle_points(result(walker, pose=robot), 3.0)
    own, way = cloud[cloud["arrival"] == 0], cloud[cloud["arrival"] > 0]
    assert set(cloud["id"]) == {7}
    np.testing.assert_allclose(places(own).min(0), (3.7, -2.3, 0.25), atol=0.051)
    np.testing.assert_allclose(places(own).max(0), (4.3, -1.7, 1.8), atol=0.051)
    np.testing.assert_allclose(places(way).min(0), (3.7, -1.6, 0.25), atol=0.051)
    np.testing.assert_allclose(places(way).max(0), (4.3, 1.3, 0.25), atol=0.051)
    np.testing.assert_allclose(way["arrival"], way["y"] + 1.7, atol=0.051)
    assert len(obstacle_points(result(walker, pose=robot), 0.0)) == len(own)
    assert len(obstacle_points(result(), 3.0)) == 0


@pytest.mark.parametrize("velocity", [(1, -0.7, 0), (0.05, 0, 0), (0, 0, 0)])
def test_obstacles_hold_the_likely_ways_and_little_more(velocity):
    rng = np.random.default_rng(0)
    walker = body(at((4, 1, 0.9), (0, 0, 0.4)), velocity, unsure=(0.1, 0.15))
    cloud = places(obstacle_points(result(walker), 3.0))[:, :2]
    count, times = 20000, rng.uniform(0, 3, (20000, 1))
    starts = se3.apply(walker.pose, rng.uniform(-0.3, 0.3, (count, 3)))
    speeds = rng.normal(velocity, 0.15, (count, 3))
    visited = (rng.normal(starts, 0.1) + times * speeds)[:, :2]
    assert np.mean(cKDTree(cloud).query(visited)[0] < 0.075) > 0.98
    assert cKDTree(visited).query(cloud)[0].max() < 0.8
    sure = obstacle_points(result(body(walker.pose, velocity)), 3.0)
    assert np.mean(cKDTree(places(sure)[:, :2]).query(visited)[0] < 0.075) < 0.9


def test_someone_who_has_walked_out_of_view_keeps_a_way_that_does_not_cover_the_robot():
    unseen = replace(body(at((1, -1.5, 0.9)), (-1.2, 0, 0), unsure=(0.8, 1)), state="coasting")
    cloud = obstacle_points(result(unseen), 3.0)
    assert cloud["x"].min() == pytest.approx(1 - 0.3 - 3 * 1.2 - np.hypot(0.3, 3 * 0.2), abs=0.1)
    assert cloud["y"].max() == pytest.approx(-1.5 + 0.3 + np.hypot(0.3, 3 * 0.2), abs=0.1)
    assert np.hypot(cloud["x"], cloud["y"]).min() > 0.45


def test_the_way_is_level_for_a_tilted_robot_and_bounded_for_a_fast_truck():
    tilted = at((0, 0, 1), (0, 0.4, 0))
    truck = body(at((60, 4, 2)), (-30, 0, 0), (16, 2.5, 4), unsure=(1, 3))
    cloud = obstacle_points(result(truck, pose=tilted), 10.0)
    way = se3.apply(tilted, places(cloud[cloud["arrival"] > 0]))
    np.testing.assert_allclose(way[:, 2], 0.25, atol=1e-3)
    assert way[:, 0].min() == pytest.approx(60 - 8 - 2 - 10 * 36, abs=2)
    assert len(cloud) < 25_000


def drive(odom, mount, step, count):
    """The placed result after `count` steps of the base, with a walker 3 m ahead of it."""
    for number in range(count + 1):
        camera = np.linalg.inv(mount) @ se3.exp(number * np.array(step)) @ mount
        walker = body(camera @ np.linalg.inv(mount) @ at((3, 0, 0.9)), (0, 0, 0))
        twist = se3.adjoint(np.linalg.inv(mount)) @ step
        placed = odom.place(result(walker, pose=camera, twist=twist))
    return placed


def test_planar_odometry_is_free_of_a_drift_in_pitch():
    mount, step = at((0.2, 0, 0.5)) @ BODY_FROM_OPTICAL, (0.1, 0, 0, 0, 0.002, 0.005)
    assert drive(OdomFrame(mount), mount, step, 200).pose[2, 3] < -3
    odom = PlanarFrame(np.eye(4), mount)
    placed, truth = drive(odom, mount, step, 200), se3.exp(np.array([20, 0, 0, 0, 0, 1.0]))
    np.testing.assert_allclose(placed.pose, truth, atol=1e-3)
    np.testing.assert_allclose(placed.twist, (0.1, 0, 0, 0, 0, 0.005), atol=1e-12)
    np.testing.assert_allclose(placed.objects[0].pose[:3, 3], (truth @ (3, 0, 0.9, 1))[:3], 1e-3)
    for covariance in (placed.pose_covariance, placed.twist_covariance):
        assert np.linalg.eigvalsh(covariance).min() > 0
        assert list(covariance.diagonal() < 1e-3) == [False, False, True, True, True, False]
    assert not odom.astray


def test_the_plane_is_the_roots_and_a_tilted_one_is_noticed():
    bracket = at((0.2, 0, 0.5), (0, 0.3, 0))
    step = se3.adjoint(np.linalg.inv(bracket)) @ (0.1, 0, 0, 0, 0, 0)
    mounted, loose = (PlanarFrame(root, BODY_FROM_OPTICAL) for root in (bracket, np.eye(4)))
    start = drive(mounted, BODY_FROM_OPTICAL, step, 0).pose
    end = drive(mounted, BODY_FROM_OPTICAL, step, 20).pose
    np.testing.assert_allclose(end, at((2, 0, 0)) @ start, atol=1e-9)
    np.testing.assert_allclose(start[2], bracket[2], atol=1e-9)
    drive(loose, BODY_FROM_OPTICAL, step, 20)
    assert loose.astray and not mounted.astray
