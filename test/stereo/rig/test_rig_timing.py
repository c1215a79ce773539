"""Images, and rows, that were not exposed at one moment."""

from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np
import pytest
from support.rendered import errors, hall, run
from support.rig_faults import codes, with_both

from stereo_motion.geometry import se3
from stereo_motion.simulate import DepthSensor, steady
from stereo_motion.stereo.rig.model import RigModel
from stereo_motion.stereo.rig.shutter import Shutter


def swaying(t):
    """From a gentle start to 90 degrees a second."""
    ease = 1 / (1 + np.exp(-8 * (t - 0.4)))
    turn = ease * np.array([0.12, 0.45, 0.1]) * np.sin(np.array([5, 3.5, 4.2]) * t)
    return se3.rigid(se3.rotation_matrix(turn), np.array([0.3 * t, 0.1 * np.sin(3 * t), t]))


SCENE = replace(hall(swaying, frames=30, rate=20), baseline=0.12)
CAMERA = SCENE.camera


@pytest.fixture(scope="module")
def flight():
    return list(SCENE)


def test_a_sound_rig_may_sway(flight):
    assert not codes(run(CAMERA, flight))


@pytest.mark.parametrize(("delay", "word"), [(0.008, "after"), (-0.004, "before")])
def test_a_late_camera_is_corrected(flight, delay, word):
    later = replace(SCENE, camera_path=lambda t: swaying(t + delay))
    frames = [replace(frame, right=then.right) for frame, then in zip(flight, later, strict=True)]
    results = run(CAMERA, frames)
    assert errors(results, flight)[0] < 0.015
    assert results[-1].health["rig_delay_ms"] == pytest.approx(1e3 * delay, abs=0.5)
    assert codes(results) == {"out_of_sync"}
    assert f"ms {word} the left" in results[-1].warnings["out_of_sync"]
    assert not any(result.objects for result in results)


def read_out(image, number, side=0, interpolation=cv2.INTER_CUBIC):
    """The image as a shutter of 25 ms gives it."""
    v, u = np.indices(SCENE.size[::-1], np.float32)
    rays = np.dstack([(u - CAMERA.cx) / CAMERA.fx, (v - CAMERA.cy) / CAMERA.fy, np.ones_like(u)])
    t = number / SCENE.rate
    moments = t + 0.025 * (v[:, 0].astype(float) / len(v) - 0.5)
    turns = swaying(t)[:3, :3].T @ np.array([swaying(each)[:3, :3] for each in moments])
    source = CAMERA.project(rays @ turns.swapaxes(1, 2))[..., :2].astype(np.float32)
    return cv2.remap(image, source, None, interpolation, borderMode=cv2.BORDER_REPLICATE)


def test_a_depth_cameras_rolling_shutter_is_corrected_and_a_global_one_left_alone(monkeypatch):
    scene = replace(SCENE, depth=DepthSensor(delay=0))
    frames = list(scene)
    assert not codes(run(scene.camera, frames))
    rolled = [
        replace(
            frame,
            left=read_out(frame.left, number),
            right=read_out(frame.right.values, number, interpolation=cv2.INTER_NEAREST),
        )
        for number, frame in enumerate(frames)
    ]
    results = run(scene.camera, rolled)
    assert results[-1].health["rig_readout_ms"] == pytest.approx(25, abs=3)
    assert codes(results) == {"rig_corrected"}
    assert not any(result.objects for result in results)
    monkeypatch.setattr(Shutter, "readout", 0.0)
    assert errors(results, frames)[0] < min(0.02, errors(run(scene.camera, rolled), frames)[0] / 2)


def test_a_rolling_shutter_is_corrected(flight):
    results = run(CAMERA, with_both(flight, read_out))
    assert errors(results, flight)[0] < 0.02
    assert results[-1].health["rig_readout_ms"] == pytest.approx(25, abs=2)
    assert codes(results) == {"rig_corrected"}
    assert "rolling shutter" in results[-1].warnings["rig_corrected"]
    assert not any(result.objects for result in results)


@pytest.mark.parametrize("speed", [0.5, 6])
@pytest.mark.parametrize("side", ["left", "right"])
def test_a_side_that_is_a_frame_late_is_named(side, speed):
    scene = hall(steady((0, 0, -6), velocity=(0, 0, speed)), frames=10)
    frames = list(scene)
    frames = [replace(frame, **{side: getattr(last, side)}) for last, frame in pairwise(frames)]
    for result in run(scene.camera, frames)[5:]:
        assert set(result.warnings) == {"out_of_sync"}
        assert result.warnings["out_of_sync"].startswith(f"the {side} images are a frame late")


def test_errors_of_the_fit_teach_a_steady_camera_no_readout():
    """Passers-by bend the fit's spin and its skew alike."""
    rng, shutter = np.random.default_rng(0), Shutter(RigModel(CAMERA, SCENE.size))
    pixels, static = rng.uniform((0, 0, 5), (*SCENE.size, 20), (200, 3)), np.ones(200, bool)
    for number in range(600):
        spin, skew = 0.002 * np.sin(number / 2), 0.001 * np.cos(number / 2)
        misfit = shutter.undoing(np.array([0, -skew, 0]), pixels)
        shutter.learn(pixels, misfit, static, np.array([0, 0, 0, 0, spin, 0]), 0.05)
    assert shutter.readout == 0 and not shutter.warnings
