"""Self-calibration must leave a sound rig alone, whatever a few of its frames show."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from support.rendered import hall, run
from support.rig_faults import codes, turn, warped, with_right

from stereo_motion.simulate import steady
from stereo_motion.stereo.rig.error_filter import ErrorFilter
from stereo_motion.stereo.rig.model import RigModel
from stereo_motion.stereo.rig.projector import Projector

SCENE = hall(steady((0, 0, -3), velocity=(0.2, 0, 2), spin=(0, 0.05, 0)), frames=10)
CAMERA = SCENE.camera


def corrections(result):
    return {key: value for key, value in result.health.items() if key.startswith("rig_") and value}


def bent(image, rng, px):
    """The image with each small region moved on its own."""
    v, u = np.indices(image.shape, np.float32)
    du, dv = (cv2.resize(rng.normal(0, px, (20, 30)).astype("f4"), image.shape[::-1]) for _ in "uv")
    return cv2.remap(image, u + du, v + dv, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)


@pytest.mark.parametrize("seed", range(3))
def test_a_camera_at_rest_learns_no_scale_from_overexposed_frames(seed):
    scene = replace(SCENE, baseline=0.075)
    rng, frame = np.random.default_rng(seed), scene.frame(0)
    # As an OAK-D starts: only a strip is not white, and the first pair is rectified otherwise.
    squeeze = np.array([[0.99, 0, 2.4], [0, 1, 0], [0, 0, 1]])

    def glaring(number, *pair):
        pair = [bent(warped(i, squeeze), rng, 0.1) if number == 0 else i.copy() for i in pair]
        for image in pair:
            image[90:] = 255
        return [cv2.add(image, rng.integers(0, 5, image.shape, "u1")) for image in pair]

    results = run(scene.camera, [replace(frame, stamp=n / 30) for n in range(8)], glaring)
    assert not codes(results) & {"rig_corrected", "rig_misaligned", "out_of_sync"}
    assert results[-1].health["disparity_offset_px"] == 0
    assert not corrections(results[-1])


def test_a_correction_that_later_frames_contradict_is_undone():
    frames = list(SCENE)
    results = run(CAMERA, with_right(frames[:4], turn(CAMERA, (0.3, -0.4, 0.2))) + frames[4:])
    assert set(results[3].warnings) == {"rig_corrected"}
    assert not codes(results[6:])
    assert not corrections(results[-1])
    assert results[-1].twist == pytest.approx(frames[-1].twist, abs=0.02)


def test_the_key_frames_of_a_video_are_tracked():
    """A codec repeats a still scene, and then codes it anew, with every block a little off."""
    rng, frame = np.random.default_rng(0), SCENE.frame(0)
    keys = [(bent(frame.left, rng, 0.25), bent(frame.right, rng, 0.1)) for _ in range(3)]
    frames = [replace(frame, stamp=n / 30) for n in range(18)]
    results = run(CAMERA, frames, lambda number, *_: keys[number // 6])
    assert {result.state for result in results[1:]} == {"tracking"}
    assert np.linalg.norm(results[-1].pose[:3, 3]) < 0.005


@pytest.mark.parametrize(("degrees", "is_knock"), [((0, 0.5, 0), False), ((0.3, 0, 0), True)])
def test_the_rows_alone_prove_only_a_knock_that_moves_them(degrees, is_knock):
    """A lens bends the rows as half a degree of yaw does, by a fraction of a pixel."""
    model, rng = RigModel(CAMERA, SCENE.size), np.random.default_rng(0)
    pixels = rng.uniform((0, 0, 5), (*SCENE.size, 30), (120, 3)).T
    known = ErrorFilter(model)
    known.covariance *= 1e-6  # as after a long drive
    turned = model.pairs(pixels, np.zeros(120), turn(CAMERA, degrees))
    assert known.learn(turned, None).knock.any() == is_knock


def test_sky_through_leaves_is_no_projector():
    """It has four times as many bright spots as dark ones. Dots have ten times, or far more."""
    rng = np.random.default_rng(0)
    for dark, is_projector in ((1000, False), (300, True)):
        spots, projector = np.zeros((480, 848), np.float32), Projector()
        spots.ravel()[rng.choice(spots.size, 4000 + dark)] = np.repeat([500, -500], [4000, dark])
        projector.watch(cv2.convertScaleAbs(120 + cv2.GaussianBlur(spots, (0, 0), 1)))
        assert projector.is_on == is_projector
