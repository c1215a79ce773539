"""The stereo nodes among a robot's other nodes: its TF tree, remaps, services and clock."""

import itertools
import re
import subprocess
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from ros_harness import program
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image
from std_srvs.srv import Trigger
from stereo_rig import FORWARD_FROM_OPTICAL, Rig, assert_moved_truly, in_odom, matrix, xyz
from tf2_msgs.msg import TFMessage

from stereo_motion.geometry import se3
from stereo_motion.io.messages.packets import PACKET_TYPE
from stereo_motion.io.messages.standard import make_header, make_transforms, read_pose, seconds
from stereo_motion.ros.conversion import message_class, new

NODE = "stereo_motion_node"
LIFT = se3.rigid(np.eye(3), np.array([0, 0, 0.1]))
BRACKET = se3.exp(np.array([0.3, -0.1, 0.4, 0, 0, 0.5]))
ROBOT = [
    ("base_footprint", "base_link", LIFT),
    ("base_link", "camera_link", BRACKET),
    ("camera_link", "left_optical", FORWARD_FROM_OPTICAL),
]


def test_the_root_of_the_static_tree_is_moved_and_rivals_are_named(ros, frames):
    rig, heard = Rig(ros), ros.collect(TFMessage, "/tf")
    others = ros.publisher(TFMessage, "/tf")
    node = rig.start({"base_frame": "camera_link"})
    rig.join(*ROBOT)
    ros.connect(others)
    last = rig.play(frames[:6])[-1]
    ros.wait(lambda: heard and heard[-1].transforms[0].header == last.header)

    assert {link.child_frame_id for each in heard for link in each.transforms} == {"base_footprint"}
    moved = heard[-1].transforms[0].transform
    through_tree = read_pose(moved.translation, moved.rotation) @ LIFT @ BRACKET
    np.testing.assert_allclose(through_tree, in_odom(frames[5].pose), atol=0.015)
    np.testing.assert_allclose(through_tree, matrix(last), atol=1e-9)
    assert last.child_frame_id == "camera_link"

    stamps = itertools.count(frames[6].stamp, 0.1)

    def drive_beside(*link):
        stamp = next(stamps)
        others.publish(make_transforms(new, stamp, [(*link, np.eye(4))]))
        rig.send(frames[5], stamp)

    # Neither its own transform nor one below the root is a rival, over several looks.
    enough = len(rig.odometry) + 12
    ros.wait(
        lambda: len(rig.odometry) > enough,
        each_time=lambda: drive_beside("base_footprint", "wheel"),
    )
    assert "another node" not in node.log
    rival = "also publishes 'odom' -> 'base_footprint' on /tf"
    status = ros.wait_for_status(rival, each_time=lambda: drive_beside("odom", "base_footprint"))
    assert status["level"] == 1

    ros.publisher(Odometry, "odom")
    rig.join(*ROBOT, ("odom", "base_footprint", np.eye(4)))
    for text in (f"also publishes on {ros.namespace}/odom", "fixes the robot to odom_frame 'odom'"):
        ros.wait_for_status(text, each_time=lambda: rig.send(frames[5], next(stamps)))
    stamp = rig.step(frames[5], next(stamps)).header.stamp
    ros.next_report()
    assert all(each.transforms[0].header.stamp != stamp for each in heard)


def test_rtabmap_can_tell_each_jump_of_the_pose_from_motion(ros, frames):
    """It starts a map at an exact identity, which `planar` never gives here, or at 9999 twice."""
    rig, poses = Rig(ros), ros.publisher(PoseWithCovarianceStamped, "initialpose")
    rig.start({"base_frame": "base_link", "planar": True})
    rig.join(*ROBOT)
    ros.connect(poses)
    rig.play(frames[:3])
    assert ros.call(Trigger, f"{NODE}/reset").success
    np.testing.assert_allclose(matrix(rig.play(frames[3:5])[0]), LIFT, atol=1e-9)
    for service in ("pause", "resume"):
        assert ros.call(Trigger, f"{NODE}/{service}").success
    rig.play(frames[5:7])
    pose = PoseWithCovarianceStamped()
    pose.pose.pose.position.x = 10.0
    poses.publish(pose)
    ros.connect()
    last = rig.play(frames[7:9])[-1]

    least = [min(each.pose.covariance[0], each.twist.covariance[0]) for each in rig.odometry]
    assert [number for number, variance in enumerate(least) if variance >= 9999] == [0, 3, 7]
    assert last.pose.pose.position.x > 10 and last.pose.covariance[0] < 0.01


def test_planar_odometry_with_a_pause(ros, frames):
    rig = Rig(ros)
    node = rig.start({"base_frame": "base_link", "planar": True, "max_gap": 0.5})
    rig.join(*ROBOT)
    ros.connect()
    before = rig.play(frames[:5])
    truth = in_odom(frames[4].pose, BRACKET @ FORWARD_FROM_OPTICAL)
    np.testing.assert_allclose(matrix(before[-1]), LIFT @ truth, atol=0.015)
    np.testing.assert_allclose(matrix(before[-1])[2], LIFT[2], atol=1e-12)
    twist = before[-1].twist.twist
    np.testing.assert_allclose([twist.linear.z, *xyz(twist.angular)[:2]], 0, atol=1e-12)

    assert ros.call(Trigger, f"{NODE}/pause").success
    rig.send(frames[5])
    rig.count("pairs", 6)
    assert (ros.status()["message"], ros.status()["frames"]) == ("paused", "5")
    assert ros.call(Trigger, f"{NODE}/resume").success
    after = rig.play(frames[10:12])
    assert ros.call(Trigger, f"{NODE}/resume").success  # and tracking goes on
    after += rig.play(frames[12:])
    assert rig.odometry == before + after and "time jumped" not in node.log
    np.testing.assert_allclose(matrix(after[0]), matrix(before[-1]), atol=1e-9)
    way = np.linalg.inv(frames[10].pose) @ frames[-1].pose
    truth = matrix(after[0]) @ in_odom(way, BRACKET @ FORWARD_FROM_OPTICAL)
    np.testing.assert_allclose(matrix(after[-1]), truth, atol=0.015)


def test_remaps_apply_once_and_parameters_come_as_people_type_them(ros, frames):
    rig, sides = Rig(ros), ("left/image_rect", "right/image_rect")
    rig.images.reverse()
    typed = {"odom_frame": "vo", "publish_tf": "False", "base_frame": ""}
    node = rig.start(
        {"odom_frame": "filed", "publish_tf": False, "base_frame": "", "launch_argument": typed},
        remaps=dict(zip(sides, reversed(sides), strict=True)),
    )
    assert_moved_truly(rig.play(frames[:4]), frames[:4])
    assert re.findall("ignoring .*", node.log) == [
        "ignoring odom_frame:=vo, since the parameter file sets it to 'filed'; "
        "remove one of the two"
    ]

    assert ros.set_parameter(NODE, "min_speed", 1).successful
    assert "range" in ros.set_parameter(NODE, "min_speed", 11).reason
    assert not ros.set_parameter(NODE, "group_size", 5.5).successful
    request = GetParameters.Request(names=["min_speed"])
    assert ros.call(GetParameters, f"{NODE}/get_parameters", request).values[0].double_value == 1


def test_an_idle_node_sleeps_through_a_fast_clock_and_lists_a_topic_remapped_away(ros):
    clock = ros.publisher(Clock, "/clock")
    ros.publisher(Image, "left/image_rect")
    node = ros.start(NODE, {"use_sim_time": True}, remaps={"left/image_rect": "misspelt"})
    ros.connect(clock)

    def awakenings():
        status = Path(f"/proc/{node.process.pid}/status").read_text()
        return int(re.search(r"\nvoluntary_ctxt_switches:\s*(\d+)", status)[1])

    before, start = awakenings(), time.monotonic()
    for tick in range(1, 1501):
        clock.publish(Clock(clock=make_header(new, tick / 1000, "").stamp))
        time.sleep(0.001)
    assert awakenings() - before < 100 * (time.monotonic() - start)
    ros.wait(lambda: seconds(ros.diagnostics[-1].header.stamp) == 1.5, "the simulated time")
    ros.wait_for_status(f"Published topics of that type: {ros.namespace}/left/image_rect.")


def lacking(package, folder):
    """The start of a command whose Python cannot import the package."""
    (folder / "sitecustomize.py").write_text(f"import sys; sys.modules[{package!r}] = None")
    return ["env", f"PYTHONPATH={folder}:{Path(__file__).parents[2]}"]


def test_a_node_names_the_package_that_a_video_topic_needs(ros):
    ros.publisher(message_class(PACKET_TYPE), "left/image_rect/ffmpeg")
    ros.start(NODE, prefix=lacking("ffmpeg_image_transport_msgs", ros.folder))
    status = ros.wait_for_status("needs the ROS package ffmpeg_image_transport_msgs")
    assert f"type: {ros.namespace}/left/image_rect/ffmpeg" in status["message"]


def test_the_player_and_the_command_say_how_to_get_rosbags(ros):
    (ros.folder / "drive.mcap").touch()
    without, bag = lacking("rosbags", ros.folder), f"{ros.folder}/drive.mcap"
    player = ros.start("player_node", {"input": bag}, prefix=without)
    command = [*without, program("stereo-motion"), "run", bag, "-o", ros.folder / "out"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (player.process.wait(60), run.returncode) == (2, 1)
    for said in (player.log, run.stderr):
        assert "PIP_BREAK_SYSTEM_PACKAGES=1 rosdep install" in said and "Traceback" not in said
