"""A calibration that we save is read back as it was, and rectifies in ROS's way."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
import yaml
from support import calibration_samples as samples

from stereo_motion.geometry import Lens, StereoCamera, StereoRig
from stereo_motion.io.calibration.document import Images
from stereo_motion.io.calibration.load import load_calibration
from stereo_motion.io.results.calibration import CALIBRATION, write_calibration


def rig(distortion, model):
    lens = Lens(samples.SIZE, 410.5, 409.5, 322.25, 236.5, distortion, model)
    return StereoRig(lens, replace(lens, cx=317.75, fy=412.0), samples.RIGHT_FROM_LEFT)


PINHOLE = rig((-0.25, 0.07, 2e-05, -1e-4, 0.01), "pinhole")


@pytest.mark.parametrize(
    "given", [PINHOLE, rig((0.01, 0, 0, 0), "fisheye"), rig((-0.2, 0.6), "double_sphere")]
)
def test_a_rig_is_read_back(given, tmp_path):
    write_calibration(tmp_path, given, samples.SIZE)
    read = load_calibration([tmp_path], Images(samples.SIZE)).camera
    assert (read.left, read.right) == (given.left, given.right)
    np.testing.assert_allclose(read.right_from_left, given.right_from_left, atol=1e-12)


@pytest.mark.parametrize("rectified", [False, True])
def test_a_rectified_camera_is_read_back(rectified, tmp_path):
    given = StereoCamera(400, 400, 320, 240, 0.25, cx_offset=1.5)
    write_calibration(tmp_path, given, samples.SIZE)
    assert load_calibration([tmp_path], Images(samples.SIZE, rectified)).camera == given


def test_rectifying_as_image_proc_does_gives_the_true_disparity(tmp_path):
    write_calibration(tmp_path, PINHOLE, samples.SIZE)
    point, pixels = np.array([0.4, -0.3, 2.0]), []
    for name, pose in zip(CALIBRATION, (np.eye(4), PINHOLE.right_from_left), strict=True):
        tree = yaml.safe_load((tmp_path / name).read_text())
        k, d, r, p = (
            np.reshape(each["data"], (each["rows"], each["cols"]))
            for each in tree.values()
            if isinstance(each, dict)
        )
        raw = cv2.projectPoints(point[None], cv2.Rodrigues(pose[:3, :3])[0], pose[:3, 3], k, d)[0]
        pixels.append(cv2.undistortPoints(raw, k, d, R=r, P=p).ravel())
    depth = (r @ (pose[:3, :3] @ point + pose[:3, 3]))[2]
    assert pixels[0] - pixels[1] == pytest.approx([-p[0, 3] / depth, 0], abs=0.01)
