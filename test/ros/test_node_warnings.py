"""The node names a wrong set-up as `run` does."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from stereo_rig import SCENE, Rig, assert_moved_truly
from support.wrong_calibrations import for_another_size, knocked, with_raw_lenses

from stereo_motion.geometry import se3
from stereo_motion.io.calibration.document import Images
from stereo_motion.io.calibration.load import load_calibration
from stereo_motion.io.messages.standard import read_cloud, seconds
from stereo_motion.ros.conversion import new


def test_wrong_calibrations_and_lasting_losses_are_named(ros, frames):
    rig = Rig(ros)
    rig.infos = with_raw_lenses(new, SCENE)
    rig.start({"images": "raw"})

    def named(words, frame=frames[0], first_stamp=1.0):
        rig.insist(frame, lambda: words in ros.status()["message"], first_stamp)
        return ros.status()

    status = named("already_rectified: ")
    assert "set `images` to rectified" in status["message"]
    assert status["level"] == 2 and status["warnings"] == "already_rectified"

    assert ros.set_parameter("stereo_motion_node", "images", "rectified").successful
    assert_moved_truly(rig.play(frames[:4]), frames[:4])
    ros.next_report()
    assert ros.status()["warnings"] == ""

    black = replace(frames[0], left=np.zeros_like(frames[0].left))
    assert named("mostly_lost: ", replace(black, right=black.left))["warnings"] == "mostly_lost"

    for factor in (1 / 2, 2 / 3, 1.5):
        rig.infos = for_another_size(new, SCENE, factor)
        named(f"does not suit images of 400x256, but ones of about {399 * factor:.0f}x")


@pytest.mark.parametrize("name", ["stereo_motion_node", "feature_node"])
def test_a_knock_is_named_and_saved_and_the_mask_is_kept_to(
    ros, frames, tmp_path, monkeypatch, name
):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    rig, clouds = Rig(ros), ros.collect(PointCloud2, "features")
    ros.start(name, {"mask": str(tmp_path / "mask.png"), "queue_size": 20})
    rig.connect()
    assert not ros.call(Trigger, f"{name}/save_calibration").success
    rig.insist(frames[0], lambda: "mask.png" in ros.status()["message"])

    mask = np.ones(SCENE.size[::-1], np.uint8)
    mask[:, :100] = 0
    cv2.imwrite(str(tmp_path / "mask.png"), mask)
    for frame in frames[:8]:
        rig.send(replace(frame, right=knocked(SCENE, frame.right)))
    ros.wait(lambda: clouds and seconds(clouds[-1].header.stamp) > frames[7].stamp - 0.01)
    ros.next_report()
    status = ros.status()
    assert "rig_corrected: the cameras" in status["message"]
    assert status["warnings"] == "rig_corrected"
    assert abs(float(status["rig_pitch_deg"])) == pytest.approx(0.6, abs=0.15)
    assert 95 < read_cloud(clouds[-1], np.dtype([("u", "f4")]))["u"].min() < 130

    saved = Path(ros.call(Trigger, f"{name}/save_calibration").message)
    assert saved.parent == tmp_path / "camera_info"
    learnt = load_calibration([saved], Images(SCENE.size)).camera
    turn = np.degrees(se3.rotation_vector(learnt.right_from_left[:3, :3]))
    assert turn == pytest.approx([0.6, 0, 0], abs=0.15)
