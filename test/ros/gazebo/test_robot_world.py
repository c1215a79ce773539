"""worlds/robot.sdf under gazebo_robot.launch.xml: a robot that gives way to people."""

import numpy as np
import pytest
from geometry_msgs.msg import Twist, Vector3
from installation import ROOT
from sensor_msgs.msg import CameraInfo, Image
from truth import Output, Truth, poses_at, stamp_of

from stereo_motion.io.messages.image import decode_message

LAUNCH, WORLD = "gazebo_robot.launch.xml", ROOT / "worlds/robot.sdf"
NAMES = ("passer", "crosser", "lingerer", "leader")
PEOPLE = dict.fromkeys(NAMES, (np.array([0.5, 0.6, 1.75]), 0.875))
RADII = 0.3 + 0.3  # m: the robot's and a person's
SPEED, END = 0.8, 15.5


def gaps(truth, name, times):
    """Metres between the robot's rim and the person's."""
    apart = truth.body(name, times) - poses_at(times, truth.robot)
    return np.linalg.norm(apart[:, :2, 3], axis=1) - RADII


def speeds(truth, start, end):
    return [each.twist.twist.linear.x for each in truth.robot if start <= stamp_of(each) <= end]


@pytest.mark.parametrize("camera", ["left", "color"], ids=["stereo", "depth"])
def test_the_robot_knows_its_way_finds_the_people_and_meets_none(gazebo, camera):
    ros = gazebo.ros
    truth, outputs = Truth(ros, WORLD, PEOPLE), [Output(ros), Output(ros, "fused/")]
    infos = ros.collect(CameraInfo, f"{camera}/camera_info")
    gazebo.launch(LAUNCH, paused="true", depth=str(camera == "color"))
    gazebo.add_twin("fused", use_imu="true")
    gazebo.run_until(END + 0.2)
    gazebo.wait(lambda: all(each.has_reached(END) for each in outputs))

    mount = gazebo.transforms.lookup("base_link", infos[0].header.frame_id)
    alone, fused = (truth.score(each, mount, infos[0]) for each in outputs)
    times = np.arange(0.1, END, 0.05)
    least = {name: round(float(gaps(truth, name, times).min()), 2) for name in PEOPLE}
    print(f"alone: {alone}\nwith the IMU: {fused}\nleast gaps: {least}")
    assert min(least.values()) > 0.2
    # The passer has gone by before the crosser matters.
    assert least["passer"] < 1.5 and min(speeds(truth, 1.5, 4)) > 0.9 * SPEED
    assert min(speeds(truth, 4, 9)) < 0.3 * SPEED and max(speeds(truth, 9, 12)) > 0.9 * SPEED
    for figures in (alone, fused):
        assert figures["frames"] > 0.8 * 15 * END and figures["path_m"] > 7
        assert figures["drift_percent"] <= 1
        assert figures["object_recall"] >= 0.9 and figures["object_precision"] >= 0.95
    assert "imu_ignored" not in gazebo.nodes["fused_node"].log


def test_with_the_cloud_ignored_it_runs_into_the_crosser(gazebo):
    truth = Truth(gazebo.ros, WORLD, PEOPLE)
    # No camera is rendered if nobody subscribes to it, which makes this quick.
    unused = {"left_image": "unused/left", "right_image": "unused/right"}
    gazebo.launch(LAUNCH, paused="true", give_way="false", **unused)
    gazebo.run_until(9)
    times = np.arange(0.1, 8.5, 0.05)
    least = {name: round(float(gaps(truth, name, times).min()), 2) for name in PEOPLE}
    print(f"least gaps: {least}")
    assert least["crosser"] < -0.1 and least["passer"] > 0.5


def test_the_robot_drives_in_another_world_and_its_cameras_have_noise(gazebo, tmp_path):
    text = WORLD.with_name("stereo.sdf").read_text()
    robot = "<include><uri>model://stereo_motion_robot</uri><pose>-4 -3 0 0 0 0</pose></include>"
    (tmp_path / "textures").symlink_to(WORLD.with_name("textures"))
    (world := tmp_path / "yard.sdf").write_text(
        text[: text.index('<model name="rig">')] + robot + "</world></sdf>"
    )
    output, images = Output(gazebo.ros), gazebo.ros.collect(Image, "left/image_rect")
    gazebo.launch(LAUNCH, world=world, paused="true", drive="false")
    gazebo.run_until(0.4)
    gazebo.wait(lambda: images and stamp_of(images[-1]) > 0.25)
    one, other = (decode_message(each).astype(float) for each in images[-2:])
    noise = np.std(one - other) / np.sqrt(2)
    print(f"noise: {noise:.2f} grey levels")
    assert 1 < noise < 8
    commands = gazebo.ros.publisher(Twist, "cmd_vel")
    gazebo.wait(commands.get_subscription_count)
    commands.publish(Twist(linear=Vector3(x=0.5)))
    gazebo.run_until(1.5)
    gazebo.wait(lambda: output.has_reached(1.3))
    assert output.odom[-1].twist.twist.linear.x == pytest.approx(0.5, abs=0.05)
