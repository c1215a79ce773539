"""Each compiled kernel gives what its NumPy twin gives, on awkward input too."""

import os
import subprocess
import sys

import cv2
import numpy as np
import pytest
from support.point_clouds import CAMERA

from stereo_motion.kernels import KERNELS, TWINS
from stereo_motion.stereo.tracking import flow, patches

WIDTH, HEIGHT = 160, 120
RIM = [(0, 0), (3.5, 60), (WIDTH - 1, HEIGHT - 1), (WIDTH - 4.2, 3.9), (-20, 400)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=["whole", "strided"])
def image(request, rng):
    noise = rng.uniform(0, 255, (HEIGHT, 2 * WIDTH)).astype(np.float32)
    strided = cv2.GaussianBlur(noise, (0, 0), 3, sigmaY=1.5)[:, ::2]
    return strided.copy() if request.param == "whole" else strided


def assert_twins(name, *arguments, atol=1e-9, rtol=1e-6):
    found, expected = KERNELS[name](*arguments), TWINS[name](*arguments)
    if not isinstance(expected, tuple):
        found, expected = (found,), (expected,)
    for ours, twins in zip(found, expected, strict=True):
        assert ours.shape == twins.shape
        np.testing.assert_allclose(ours, twins, atol=atol, rtol=rtol)


def centres(rng, count):
    return rng.uniform(6, (WIDTH - 7, HEIGHT - 7), (count, 2))


def positive_definite(rng, *shape):
    roots = rng.normal(size=(*shape, shape[-1]))
    return roots @ roots.swapaxes(-1, -2) + np.eye(shape[-1])


def test_every_kernel_is_built_and_has_a_twin():
    assert KERNELS.keys() == TWINS.keys()


def test_they_can_be_turned_off():
    code = "from stereo_motion.kernels import KERNELS; print(len(KERNELS))"
    environment = os.environ | {"STEREO_MOTION_KERNELS": "0"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).split() == [b"0"]


def test_cut(image, rng):
    # Before version 5, OpenCV rounds a sample's place to 1/32 px.
    assert_twins("cut", image, np.vstack([centres(rng, 40), RIM]), atol=0.6)
    assert_twins("cut", image, np.zeros((0, 2)))


@pytest.mark.parametrize("free", [4, 6])
@pytest.mark.parametrize("off", [0.1, 0.8])
def test_align(image, rng, free, off):
    places = np.vstack([centres(rng, 40), (3, 50), (WIDTH - 4, HEIGHT - 4)])
    start = patches.placed_at(places + rng.uniform(-off, off, places.shape))
    start[:, :, 1:] += rng.normal(0, 0.02, (len(start), 2, 2))
    given = patches.cut(image, places), 1.2 * image - 9, start, flow._LEEWAY[:free]
    assert_twins("align", *given, patches._Tuning(), atol=0.03, rtol=0.1)
    found, expected = (each["align"](*given, patches._Tuning())[0] for each in (KERNELS, TWINS))
    np.testing.assert_allclose(found, expected, atol=0.03)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e30])
def test_a_point_that_is_nowhere_is_no_match_and_spoils_no_other(image, rng, bad):
    places = centres(rng, 3)
    start = patches.placed_at(places)
    start[1] = bad
    match = patches.align(patches.cut(image, places), image, start, flow._LEEWAY)
    assert list(match.correlation > 0.8) == [True, False, True]
    assert patches.cut(image, start[:, :, 0]).shape == (patches.PATCH_PIXELS, 3)


@pytest.mark.parametrize("count", [0, 130])
def test_correlate_rows(image, rng, count):
    patch = rng.normal(size=(count, 7, 7)).astype(np.float32) / 7
    patch -= patch.mean(axis=(1, 2), keepdims=True)
    rows, first = (np.linspace(0, last, count).astype(int) for last in (HEIGHT - 7, WIDTH - 50))
    assert_twins("correlate_rows", patch, image, rows, first, 50, atol=2e-3)
    if count:
        with pytest.raises(IndexError):
            KERNELS["correlate_rows"](patch, image, rows, first + 1, 50)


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
