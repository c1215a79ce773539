"""The kernels on points give what their twins give, on awkward input too."""

import numpy as np
import pytest
from support.point_clouds import CAMERA
from support.twins import assert_twins, positive_definite

import stereo_motion.stereo  # noqa: F401


@pytest.mark.parametrize(("places", "queries", "count"), [(300, 80, 5), (5, 9, 5), (1, 0, 1)])
def test_nearest(rng, places, queries, count):
    known, asked = (rng.normal(size=(each, 10))[:, ::2] for each in (places, queries))
    known[::2, 0] = 0
    assert_twins("nearest", known, asked, count)


@pytest.mark.parametrize("shape", [(3, 0), (3, 20), (3, 3, 20)])
def test_carry(rng, shape):
    pixels = rng.uniform(-5, 600, shape)
    pixels[..., 2:3] = np.nan
    assert_twins("carry", CAMERA, pixels, rng.normal(0, 0.3, 6))
    assert_twins("carry", CAMERA, pixels, rng.normal(0, 0.3, (shape[-1], 6)).T)


@pytest.mark.parametrize("shape", [(0, 6), (6,), (200, 6), (4, 9, 6), (130, 2)])
def test_inverse(rng, shape):
    assert_twins("inverse", positive_definite(rng, *shape))


@pytest.mark.parametrize("count", [0, 30])
def test_whiten(rng, count):
    covariance = positive_definite(rng, count, 3)
    covariance[1:2], covariance[2:3] = np.nan, 1
    assert_twins("whiten", covariance, rng.normal(size=(count, 3, 14))[..., ::2], rtol=1e-4)


@pytest.mark.parametrize("count", [0, 30])
def test_t_statistics(rng, count):
    members, model = rng.integers(0, 20, (count, 5)), rng.normal(0, 0.1, (20, 3, 6))
    model[3] = np.nan
    filters = rng.normal(size=(count, 6)), positive_definite(rng, count, 6)
    assert_twins("t_statistics", members, *filters, model, rng.normal(size=(20, 3)))
