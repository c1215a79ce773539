"""An edge shows motion only across itself."""

import cv2
import numpy as np
import pytest
from support.rendered import errors, run
from support.rig_faults import codes

from stereo_motion.geometry import StereoCamera
from stereo_motion.simulate import Box, Scene, steady
from stereo_motion.stereo import StereoMotion

CAMERA = StereoCamera(300, 300, 199.5, 127.5, 0.1)


def squared_error(result, twist):
    error = result.twist - twist
    return error @ np.linalg.solve(result.twist_covariance, error) / 6


def striped_wall(place, slant, noise, rng):
    """As seen from 3 m away. Without noise it has a simulator's stair-steps."""
    pattern = np.random.default_rng(0)
    edges, greys = np.cumsum(pattern.uniform(0.1, 0.4, 60)) - 6, pattern.uniform(50, 200, 61)
    v, u = np.indices((256, 400))
    x, y = (u - CAMERA.cx) / 100 + place[0], (v - CAMERA.cy) / 100 + place[1]
    image = greys[np.searchsorted(edges, x * np.cos(slant) + y * np.sin(slant))]
    image = cv2.GaussianBlur(image, (0, 0), 1) if noise else image
    return (image + rng.normal(0, noise, image.shape)).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize(("slant", "noise"), [(0, 2), (0.3, 2), (0.05, 0), (0.1, 0)])
def test_travel_along_stripes_is_said_to_be_unknown(slant, noise):
    rng, motion = np.random.default_rng(0), StereoMotion(CAMERA)
    twist = np.array([0.05, 0.3, 0, 0, 0, 0])
    for number in range(8):
        place = twist[:2] * number / 10
        pair = (striped_wall(np.add(place, (x, 0)), slant, noise, rng) for x in (0, 0.1))
        result = motion.update(*pair, number / 10)
        if number >= 4:
            assert "little_texture" in result.warnings
            assert (result.twist[1] - twist[1]) ** 2 < 9 * result.twist_covariance[1, 1] < 9 * 16**2


def test_among_bare_boxes_the_path_is_true_and_the_covariance_honest():
    rng = np.random.default_rng(0)
    boxes = [Box((12, 3, 16), steady((0, -0.8, 0)), grey=190, contrast=0)]
    for x, z in rng.uniform((0.6, 2.5), (3, 7), (16, 2)) * np.resize([(1, 1), (-1, 1)], (16, 2)):
        size, turn = rng.uniform(0.4, 1, 3), (0, rng.uniform(0, 1.5), 0)
        path = steady((x, 0.7 - size[1] / 2, z), turned=turn)
        boxes.append(Box(size, path, grey=rng.uniform(40, 140), contrast=0))
    path = steady(velocity=(0, 0, 0.7), spin=(0, 0.1, 0))
    scene = Scene(path, boxes, (), (480, 320), 0.12, frames=16, noise=0)
    frames = list(scene)
    results = run(scene.camera, frames)
    assert not codes(results)
    assert not any(result.health["rig_shift_px"] for result in results)
    assert errors(results, frames)[0] < 0.03
    assert np.mean([*map(squared_error, results[1:], (frame.twist for frame in frames[1:]))]) < 3
