"""worlds/stereo.sdf under gazebo_stereo.launch.xml, and what users do to a simulation."""

import shutil
from copy import deepcopy
from xml.etree import ElementTree

import numpy as np
import pytest
from installation import ROOT
from sensor_msgs.msg import CameraInfo, Image, Imu
from truth import Output, Truth, matrix_of, poses_at, stamp_of

from stereo_motion.geometry import se3
from stereo_motion.io.messages.image import decode_message

LAUNCH, WORLD = "gazebo_stereo.launch.xml", ROOT / "worlds/stereo.sdf"
CRATES = {
    f"{name}_crate": (np.full(3, side), 0)
    for name, side in (("leading", 0.8), ("oncoming", 1.0), ("flying", 0.7))
}


class Run:
    """The world, paused at its start, with one node that fuses the IMU and one that does not."""

    def __init__(self, gazebo):
        self.gazebo, ros = gazebo, gazebo.ros
        self.truth = Truth(ros, WORLD, CRATES)
        self.outputs = {"stereo": Output(ros), "stereo and IMU": Output(ros, "fused/")}
        self.infos = ros.collect(CameraInfo, "left/camera_info")
        gazebo.launch(LAUNCH, paused="true")
        gazebo.add_twin("fused", use_imu="true")

    def until(self, moment):
        self.gazebo.run_until(moment + 0.15)  # a frame may wait for the next, or for the IMU
        self.gazebo.wait(lambda: all(each.has_reached(moment) for each in self.outputs.values()))

    def assert_true_motion(self, start, end, within):
        for name, output in self.outputs.items():
            odom = [each for each in output.odom if start <= stamp_of(each) <= end]
            ours = np.array([matrix_of(each.pose.pose) for each in odom])
            true = poses_at(np.array([stamp_of(each) for each in odom]), self.truth.robot)
            misses = (se3.invert(ours[0]) @ ours - se3.invert(true[0]) @ true)[:, :3, 3]
            miss = np.linalg.norm(misses, axis=1).max()
            print(f"{name}: at most {1e3 * miss:.1f} mm off from {start} s to {end} s")
            assert stamp_of(odom[-1]) - stamp_of(odom[0]) > 0.7 * (end - start) and miss < within

    def forget(self):
        self.truth.robot.clear()
        for each in self.outputs.values():
            each.odom.clear()
            each.objects.clear()

    @property
    def log(self):
        return "".join(each.log for each in self.gazebo.nodes.values())


def test_the_rig_and_the_crates_are_followed_and_the_imu_feels_the_turn(gazebo):
    samples = gazebo.ros.collect(Imu, "imu")
    run = Run(gazebo)
    run.until(6)
    sideways = [each.linear_acceleration.y for each in samples if stamp_of(each) > 1]
    assert np.mean(sideways) == pytest.approx(0.7 * 0.2, abs=0.01)
    mount = gazebo.transforms.lookup("base_link", "left_optical")
    for name, output in run.outputs.items():
        figures = run.truth.score(output, mount, run.infos[0])
        print(name, figures)
        assert figures["path_m"] > 3.5 and figures["drift_percent"] < 0.4
        assert figures["object_recall"] >= 0.9 and figures["object_precision"] >= 0.95
    assert "imu_ignored" not in run.log


def test_the_odometry_outlasts_a_pause_slow_motion_a_teleport_and_resets(gazebo):
    run = Run(gazebo)
    assert gazebo.time == 0
    run.until(1)
    gazebo.ros.wait_for_status("waiting for the simulation", "stereo_motion_node")
    gazebo.run_until(1.5, real_time_factor=0.02)
    run.until(1.7)
    run.assert_true_motion(0.2, 1.7, within=0.01)
    assert "nothing arrives" not in run.log and "time jumped" not in run.log

    half_turn = {"z": 1, "w": 0}
    place = {"position": {"y": 3.5, "z": 0.8}, "orientation": half_turn}
    gazebo.request("set_pose", "gz.msgs.Pose", name="rig", **place)
    run.until(3.5)
    assert run.truth.robot[-1].pose.pose.position.y > 3
    for output in run.outputs.values():  # odometry must not jump with the robot
        places = [matrix_of(each.pose.pose)[:3, 3] for each in output.odom]
        assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() < 0.2
    run.assert_true_motion(2.5, 3.5, within=0.02)

    images = gazebo.ros.collect(Image, "left/image_rect")
    gazebo.ros.next_report()
    for _ in range(2):
        images.clear()
        gazebo.control(pause=True, reset={"all": True})
        gazebo.wait(lambda: gazebo.time == 0, "the reset")
        gazebo.settle()
        run.forget()
        run.until(1.2)
        # What spoilt the odometry: the first pair may still show the scene from before the reset.
        pixels = [decode_message(each).astype(float) for each in images if stamp_of(each) < 0.12]
        print("changes after the reset:", np.abs(np.diff(pixels, axis=0)).mean(axis=(1, 2)))
        run.assert_true_motion(0, 1.2, within=0.02)
        for output in run.outputs.values():
            assert np.abs(matrix_of(output.odom[0].pose.pose) - np.eye(4)).max() < 0.02


def test_an_ordinary_start_is_quiet_and_a_third_camera_spoils_no_baseline(gazebo, tmp_path):
    world = ElementTree.parse(WORLD)
    link = world.find(".//link[sensor]")
    third = deepcopy(link.find("sensor"))
    third.set("name", "colour")
    third.find("pose").text, third.find("topic").text = "0.1 0.04 0 0 0 0", "/colour/image"
    link.insert(0, third)
    world.write(tmp_path / "three.sdf")
    shutil.copytree(WORLD.with_name("textures"), tmp_path / "textures")
    output, infos = Output(gazebo.ros), gazebo.ros.collect(CameraInfo, "right/camera_info")
    gazebo.launch(LAUNCH, world=tmp_path / "three.sdf")
    gazebo.wait(lambda: len(output.odom) >= 15, "odometry")
    assert -infos[0].p[3] / infos[0].p[0] == pytest.approx(0.14)
    assert output.odom[-1].twist.twist.linear.x == pytest.approx(0.7, abs=0.05)
    log = gazebo.nodes["stereo_motion_node"].log
    assert "taken as 0.2 m, from /tf_static, but CameraInfo's P gives 0.08 m" in log
    assert "nothing arrives" not in log
