"""The kernels on points give what their twins give, on input that a drive does not bring."""

import numpy as np
import pytest
from support.point_clouds import CAMERA
from support.twins import assert_twins, positive_definite

from stereo_motion.geometry import se3
from stereo_motion.stereo.rig.model import ERRORS, RigModel


@pytest.mark.parametrize(("places", "queries", "count"), [(300, 80, 5), (5, 9, 5), (1, 0, 1)])
def test_nearest(rng, places, queries, count):
    known, asked = (rng.normal(size=(each, 10))[:, ::2] for each in (places, queries))
    known[::2, 0] = 0
    assert_twins("nearest", known, asked, count)


@pytest.mark.parametrize("count", [0, 1, 500])
def test_find_gives_the_first_of_equal_ids(rng, count):
    assert_twins("find", rng.integers(-9, 200, count) << 32, np.arange(-20, 220) << 32)


@pytest.mark.parametrize("shape", [(1,), (2,), (301,), (40, 3)])
@pytest.mark.parametrize("share", [0, 0.5, 0.97])
def test_middle_among_equal_and_missing_values(rng, shape, share):
    for choices in ([1.0], [0, 1, 2], [np.nan, -np.inf, *range(50)]):
        assert_twins("middle", rng.choice(choices, shape), share)


def test_middle_where_nothing_is_wanted(rng):
    assert_twins("middle_where", rng.normal(size=(30, 4)), rng.random((30, 4)) < 0.3)
    assert_twins("middle_where", np.zeros((2, 0)), np.zeros((2, 0), bool))


def test_joined(rng):
    assert_twins("joined", rng.normal(size=(200, 3)), rng.uniform(0.2, 0.7, 200))


def test_cell_index_beyond_the_rim():
    places = [-1e30, -1, 0, 3.99, 4, 1e3, 1e30, np.inf, np.nan]
    assert_twins("cell_index", np.array(np.meshgrid(places, places)).reshape(2, -1).T, 4, (9, 7))


@pytest.mark.parametrize("count", [0, 20])
def test_carry(rng, count):
    pixels = rng.uniform(-5, 600, (count, 3))
    pixels[2:3] = np.nan
    assert_twins("carry", CAMERA, pixels, rng.normal(0, 0.3, 6))
    assert_twins("carry", CAMERA, pixels, rng.normal(0, 0.3, (count, 6)))


@pytest.mark.parametrize("shape", [(0,), (), (4, 9)])
@pytest.mark.parametrize("angle", [0, 1e-7, 1, 3.1])
def test_rigid_motions(rng, shape, angle):
    twists = rng.normal(size=(*shape, 6))
    twists[..., 3:] *= angle / np.linalg.norm(twists[..., 3:], axis=-1, keepdims=True)
    assert_twins("exp", twists)
    assert_twins("log", se3.exp(twists))
    assert_twins("invert_motion", se3.exp(twists))
    assert_twins("adjoint", se3.exp(twists))
    assert_twins("quaternion", se3.exp(twists)[..., :3, :3])


@pytest.mark.parametrize("shape", [(0, 6), (6,), (200, 6), (4, 9, 6), (130, 2)])
def test_inverse(rng, shape):
    assert_twins("inverse", positive_definite(rng, *shape))


@pytest.mark.parametrize("count", [0, 30])
def test_filters_with_no_points_and_with_one_that_is_no_number(rng, count):
    members, system = rng.integers(0, 20, (count, 5)), rng.normal(0, 0.1, (20, 3, 7))
    system[3] = np.nan
    filters = rng.normal(size=(count, 6)), positive_definite(rng, count, 6)
    assert_twins("t_statistics", members, *filters, system)
    assert_twins("group_sums", system, members)
    assert_twins("costs", system, filters[0])
    assert_twins(
        "loosen", system, np.arange(min(count, 9)), positive_definite(rng, min(count, 9), 3)
    )
    assert_twins("kalman_update", *filters, positive_definite(rng, count, 7))


@pytest.mark.parametrize("count", [0, 30])
def test_a_rig_with_every_error(rng, count):
    model, twist = RigModel(CAMERA, (640, 480)), rng.normal(size=6)
    pairs = rng.uniform(0, 480, (4, count))
    assert_twins("corrected", model, pairs, rng.normal(0, 0.02, ERRORS), twist)
    assert_twins("error_slopes", model, pairs[:3], twist)
