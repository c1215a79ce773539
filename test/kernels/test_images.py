"""The kernels that read pixels give what their twins give, on awkward input too."""

import cv2
import numpy as np
import pytest
from support.twins import assert_twins

from stereo_motion.kernels import KERNELS, TWINS
from stereo_motion.stereo.tracking import flow, patches

WIDTH, HEIGHT = 160, 120
RIM = [(0, 0), (3.5, 60), (WIDTH - 1, HEIGHT - 1), (WIDTH - 4.2, 3.9), (-20, 400)]


@pytest.fixture(params=["whole", "strided"])
def image(request, rng):
    noise = rng.uniform(0, 255, (HEIGHT, 2 * WIDTH)).astype(np.float32)
    strided = cv2.GaussianBlur(noise, (0, 0), 3, sigmaY=1.5)[:, ::2]
    return strided.copy() if request.param == "whole" else strided


def centres(rng, count):
    return rng.uniform(6, (WIDTH - 7, HEIGHT - 7), (count, 2))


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
