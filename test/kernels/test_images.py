"""The kernels that read pixels give what their twins give, on awkward input too."""

import cv2
import numpy as np
import pytest
from support.twins import assert_twins, outcomes

from stereo_motion.kernels import KERNELS, TWINS
from stereo_motion.stereo.tracking import dense, flow, patches

WIDTH, HEIGHT = 163, 121
RIM = [(0, 0), (3.5, 60), (WIDTH - 1, HEIGHT - 1), (WIDTH - 4.2, 3.9), (-20, 400)]
NOWHERE = [np.nan, np.inf, -1e30]


@pytest.fixture(params=["whole", "strided"])
def grey(request, rng):
    noise = rng.uniform(-400, 650, (HEIGHT, 2 * WIDTH)).astype(np.float32)
    strided = cv2.GaussianBlur(noise, (0, 0), 3, sigmaY=1.5).clip(0, 255).astype(np.uint8)[:, ::2]
    return strided.copy() if request.param == "whole" else strided


@pytest.fixture
def image(grey):
    smooth = patches.smoothed(grey)
    return smooth if grey.flags.c_contiguous else np.asfortranarray(smooth)


def centres(rng, count):
    return rng.uniform(6, (WIDTH - 7, HEIGHT - 7), (count, 2)).astype(np.float32)


@pytest.mark.parametrize("size", [(HEIGHT, WIDTH), (32, 33), (8, 8)])
def test_passes_over_an_image_of_any_size(grey, size):
    grey = grey[: size[0], : size[1]]
    assert_twins("smooth", grey, 54, atol=3)
    assert_twins("halve", grey)
    assert_twins("corners", grey, 1e-4, 3, rtol=1e-3)


def test_remap_repeats_the_rim(grey, rng):
    across, down = (np.round(rng.uniform(-9, 180, (2, 30, 50)) * 32) / 32).astype(np.float32)
    assert_twins("remap", grey, across, down, atol=1)


@pytest.mark.parametrize(("cell", "lowest", "span"), [(4, -1, 16), (4, -6, 96), (6, 2, 16)])
def test_match_blocks(grey, cell, lowest, span):
    right = np.roll(grey, -5 * cell // 2, axis=1)
    ((ours, twins),) = outcomes(
        "match_blocks", grey, right, cell, lowest, span, 0.5, dense._Rules()
    )
    assert np.median(ours[ours > 0]) == pytest.approx(5 * cell / 2 + 0.5, abs=0.2)
    assert np.mean(ours[:, 1:-1] != twins[:, 1:-1]) < 0.02


@pytest.mark.parametrize("count", [0, 40])
def test_optical_flow(grey, rng, count):
    earlier, later = ([each, cv2.pyrDown(each)] for each in (grey // 2, np.roll(grey, 3, axis=1)))
    places = np.vstack([centres(rng, count), RIM[:count]]) if count else centres(rng, 0)
    ((ours, twins),) = outcomes("optical_flow", earlier, later, 2.0, places, places, 8, 0.05)
    assert ours.shape == twins.shape == places.shape
    assert np.sum(np.abs(ours - twins) > 0.1) <= count // 5
    assert np.sum(np.abs(ours - places - (3, 0))[:count] > 0.2) <= count // 5


def test_cut_and_looks(grey, image, rng):
    # Before version 5, OpenCV rounds a sample's place to 1/32 px.
    for places in (np.vstack([centres(rng, 40), RIM]), np.zeros((0, 2))):
        assert_twins("cut", image, places, atol=1)
        assert_twins("looks", grey, places, rng.uniform(0.7, 3, len(places)), atol=0.01)


@pytest.mark.parametrize("free", [4, 6])
@pytest.mark.parametrize("off", [0.1, 0.8])
def test_align(image, rng, free, off):
    places = np.vstack([centres(rng, 40), (3, 50), (WIDTH - 4, HEIGHT - 4)])
    start = patches.placed_at(places + rng.uniform(-off, off, places.shape))
    start[:, :, 1:] += rng.normal(0, 0.02, (len(start), 2, 2))
    darker = (0.8 * image + 999).astype(np.uint16)
    given = (
        patches.cut(image, places),
        darker,
        start,
        flow._LEEWAY[:free],
        patches.Tuning(settled=0),
    )
    assert_twins("align", *given, atol=0.03, rtol=0.1)
    found, expected = (each["align"](*given)[0] for each in (KERNELS, TWINS))
    np.testing.assert_allclose(found, expected, atol=0.03)


@pytest.mark.parametrize("bad", NOWHERE)
def test_a_point_that_is_nowhere_is_no_match_and_spoils_no_other(grey, image, rng, bad):
    places = centres(rng, 3)
    start = patches.placed_at(places)
    start[1] = bad
    match = patches.align(patches.cut(image, places), image, start, flow._LEEWAY)
    assert list(match.correlation > 0.8) == [True, False, True]
    np.testing.assert_array_equal(
        patches.cut(image, start[:, :, 0])[:, ::2], patches.cut(image, places[::2])
    )
    found = KERNELS["optical_flow"]([grey], [grey], 1.0, start[:, :, 0], places + 1, 8, 0.05)
    np.testing.assert_allclose(found - places, [(0, 0), (1, 1), (0, 0)], atol=0.1)


@pytest.mark.parametrize(("widest", "cx_offset"), [(30, 0.0), (30, -7.3), (400, 12.6)])
@pytest.mark.parametrize("count", [0, 130])
def test_search(image, rng, count, widest, cx_offset):
    places = np.vstack([centres(rng, count), RIM, (np.nan, np.nan)])[: 2 * count]
    right, lower = np.roll(image, -11, axis=1), rng.uniform(-0.7, 0.7, len(places))
    assert_twins("search", image, right, places, lower, cx_offset, widest, 3, atol=0.02)
