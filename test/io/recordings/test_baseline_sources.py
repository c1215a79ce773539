"""Wherever two sources of a baseline disagree, a note names both and the one that was taken."""

from dataclasses import replace

import numpy as np
import pytest
from rosbags.typesys import Stores
from support import bag_samples as bags

from stereo_motion.geometry import se3
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.standard import make_transforms
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.settings.stereo_nodes import CameraSettings

KITTI = "P0: 50 0 31.5 0 0 50 23.5 0 0 0 1 0\nP1: 50 0 31.5 {} 0 50 23.5 0 0 0 1 0\n"


@pytest.mark.parametrize(
    ("setting", "file", "info", "tf", "said"),
    [
        (0, 0, 0.25, 0.252, ""),
        (0.25, 0.25, 0.25, 0.25, ""),
        (0, 0, 0, 0.3, ""),
        (0, 0, 0.25, 0.3, "0.25 m, from CameraInfo's P, but /tf_static gives 0.3 m"),
        (0.2, 0, 0.25, 0, "0.2 m, from the setting baseline, but CameraInfo's P gives 0.25 m"),
        (0, 0.4, 0.25, 0, "0.4 m, from the calibration, but CameraInfo's P gives 0.25 m"),
        (0, 0.4, 0, 0.3, "0.4 m, from the calibration, but /tf_static gives 0.3 m"),
        (0.2, 0.4, 0, 0, "0.2 m, from the setting baseline, but the calibration gives 0.4 m"),
    ],
)
def test_each_pair_of_sources(tmp_path, setting, file, info, tf, said):
    new = blank_factory(bags.store(Stores.ROS2_HUMBLE))
    link = ("camera_0", "camera_1", se3.rigid(np.eye(3), np.array([tf, 0, 0])))
    content = [("/tf_static", make_transforms(new, 0.0, [link])), *bags.messages(range(2))]
    for topic, message in content:
        if topic == "/stereo/right/camera_info":
            message.p[3] = -50 * info
    (calibration := tmp_path / "calib.txt").write_text(KITTI.format(-50 * file))
    recording = open_stereo(
        bags.write(tmp_path / "bag", content=content),
        settings=CameraSettings(baseline=setting),
        calibration=[calibration] if file else [],
    )
    assert recording.camera == replace(bags.CAMERA, baseline=setting or file or info or tf)
    assert [said in note for note in recording.notes] == [True] * bool(said)
