import numpy as np
import pytest
from support.point_clouds import CAMERA, box_of_points

from stereo_motion.geometry import se3
from stereo_motion.stereo.ego.ground import Ground


def test_the_floor_is_found_under_a_tilted_camera_and_not_the_table_on_it():
    rng, ground = np.random.default_rng(0), Ground(CAMERA)
    tilt = se3.rotation_matrix(np.array([0.3, 0, -0.15]))
    floor, table, wall = (
        box_of_points(rng, *each)
        for each in [
            (60, (0, 1.2, 5), (4, 0.005, 5)),
            (70, (0, 0.5, 3), (1, 0.005, 1)),
            (150, (0, 0, 8), (6, 2.4, 0.01)),
        ]
    )
    for _ in range(15):
        ground.update(np.eye(4), np.vstack([floor, table, wall]) @ tilt.T, 0.1)
    assert ground.height == pytest.approx(1.2, abs=0.02)
    assert ground.down == pytest.approx(tilt[:, 1], abs=0.01)
    assert ground.level_from_camera @ ground.down == pytest.approx((0, 1, 0))


@pytest.mark.parametrize(("roll", "sign"), [(1.5, 1), (0.1, -1)], ids=["on its side", "mirrored"])
def test_gravity_says_where_to_look_for_it(roll, sign):
    rng, ground = np.random.default_rng(0), Ground(CAMERA)
    turn = se3.rotation_matrix(np.array([0, 0, roll]))
    floor, ceiling = (box_of_points(rng, 60, (0, y, 5), (4, 0.005, 5)) for y in (1.2, -2))
    for _ in range(5):
        ground.update(np.eye(4), np.vstack([floor, ceiling]) @ turn.T, 0.1, sign * turn[:, 1])
    assert ground.height == pytest.approx(1.2, abs=0.02)
    assert ground.upright_from_camera @ turn[:, 1] == pytest.approx((0, 1, 0))


def test_the_lowest_band_of_a_wall_is_no_ground():
    rng, ground = np.random.default_rng(0), Ground(CAMERA)
    wall, band = (
        box_of_points(rng, n, (0, y, 3), (3, h, 0.002)) for n, y, h in ((60, 0, 1.8), (40, 1, 0.05))
    )
    for _ in range(30):
        ground.update(np.eye(4), np.vstack([wall, band]), 0.1)
        assert ground.height == np.inf


def test_a_wall_alone_is_no_ground():
    ground = Ground(CAMERA)
    wall = box_of_points(np.random.default_rng(0), 200, (0, 0, 4), (3, 2, 0.01))
    ground.update(np.eye(4), wall, 0.1)
    assert ground.height == np.inf


@pytest.mark.parametrize("rate", [10, 60])
def test_a_higher_floor_is_found_as_soon_at_any_rate(rate):
    rng, ground = np.random.default_rng(0), Ground(CAMERA)
    wall = box_of_points(rng, 100, (0, -0.5, 8), (6, 2.4, 0.01))
    for height, seconds in ((1.2, 1), (0.9, 2)):
        floor = box_of_points(rng, 80, (0, height, 5), (4, 0.005, 5))
        for _ in range(seconds * rate):
            ground.update(np.eye(4), np.vstack([floor, wall]), 1 / rate)
        assert ground.height == pytest.approx(height, abs=0.03)
