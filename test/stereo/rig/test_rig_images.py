"""A projector's dots, and 16-bit images that use few of their levels."""

import cv2
import numpy as np
import pytest
from support.rendered import errors, hall, run
from support.rig_faults import codes, with_both

from stereo_motion.simulate import Box, steady

SCENE = hall(frames=12, fixed=(Box((8, 3.5, 16), steady((0, -0.3, 0)), texel=0.04, contrast=20),))


@pytest.fixture(scope="module")
def walk():
    return list(SCENE)


def test_a_projectors_dots_are_named_and_do_not_hold_the_pose(walk):
    light = np.zeros(SCENE.size[::-1], np.float32)
    light.ravel()[np.random.default_rng(0).choice(light.size, 1000)] = 700
    light = cv2.GaussianBlur(light, (0, 0), 1)

    def dotted(image, number, side):
        return cv2.convertScaleAbs(0.7 * image + np.roll(light, -15 * side, axis=1))

    results = run(SCENE.camera, with_both(walk, dotted))
    assert errors(results, walk)[0] < 0.02
    assert all(set(result.warnings) == {"projector"} for result in results)
    assert not any(result.objects for result in results)


@pytest.mark.parametrize("drift", [0, 40], ids=["steady", "drifting apart"])
def test_500_levels_of_16_bits_are_as_good_as_8_bits(walk, drift):
    def thermal(image, number, side):
        image = 21000 + drift * number * (1 + side) + 2 * image.astype(np.uint16)
        image[8, 8] = 65535
        return image

    results, usual = run(SCENE.camera, with_both(walk, thermal)), run(SCENE.camera, walk)
    assert {result.state for result in results[1:]} == {"tracking"}
    assert errors(results, walk)[0] < errors(usual, walk)[0] + 0.002
    assert not codes(results + usual)
