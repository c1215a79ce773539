"""The mask and the static depth, against the same scene rendered without its walker."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from support.people import GROUND, meeting_scene

from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.simulate import DepthSensor, steady
from stereo_motion.simulate.props import walker, walking
from stereo_motion.stereo import StereoMotion

EXACT = DepthSensor(delay=0, farthest=60, noise=0, holes=0)


def true_depth(scene, number):
    return replace(scene, depth=EXACT).frame(number).right.values / 1000


@pytest.mark.parametrize("sensor", [None, DepthSensor(farthest=15)], ids=["stereo", "depth"])
def test_a_walker_is_masked_and_the_rest_keeps_its_depth(sensor):
    person = walker(walking((-1, GROUND, 3), (1.2, 0, 0)))
    scene = replace(meeting_scene([person], 9), depth=sensor)
    motion = StereoMotion(scene.camera)
    assert motion.snapshot() is None
    for number, frame in enumerate(scene):
        motion.update(frame.left, frame.right, frame.stamp)
        assert (motion.snapshot() is None) == (number == 0)
        if number not in (2, 8):  # before it is reported, and after
            continue
        seen, empty = motion.snapshot(), true_depth(replace(scene, moving=()), number)
        on_walker, measured = true_depth(scene, number) < empty - 0.3, seen.depth > 0
        assert (seen.mask[on_walker] == 255).mean() > 0.97
        assert (seen.mask > 0).sum() < 3 * on_walker.sum() and not seen.depth[seen.mask > 0].any()
        assert measured.mean() > 0.6 and (seen.image == frame.left).all()
        assert (np.abs(seen.depth / empty - 1)[measured] < 0.15).mean() > 0.95
    motion.update(0 * frame.left, frame.right, frame.stamp + 0.1)
    assert motion.snapshot() is None


def test_a_rig_that_needs_rectifying_gives_images_in_its_left_cameras_axes():
    """Both cameras are turned by 5 degrees against their baseline."""
    scene, turn = meeting_scene([], 3), se3.exp(np.radians([0, 0, 0, 0, 5, 0]))
    camera, beside = scene.camera, steady((scene.baseline, 0, 0))(0)
    left, right = (
        replace(scene, camera_path=lambda t, side=side: scene.camera_path(t) @ side @ turn)
        for side in (np.eye(4), beside)
    )
    lens = Lens(scene.size, camera.fx, camera.fy, camera.cx, camera.cy)
    motion = StereoMotion(StereoRig(lens, lens, se3.invert(beside @ turn) @ turn))
    for one, other in zip(left, right, strict=True):
        motion.update(one.left, other.left, one.stamp)
    seen = motion.snapshot()
    to_own = (seen.lens.matrix @ np.linalg.inv(lens.matrix))[:2]
    image, depth = (
        cv2.warpAffine(x, to_own, seen.lens.size) for x in (one.left, true_depth(left, 2))
    )
    both = (seen.depth > 0) & (depth > 1)
    assert np.abs(seen.image.astype(int) - image)[both].mean() < 4
    for side in np.array_split(np.where(both, seen.depth / np.maximum(depth, 1), np.nan), 3, 1):
        assert np.nanmedian(side) == pytest.approx(1, abs=0.02)
