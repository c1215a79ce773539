"""`feature_node` with `motion_node`, and `player_node`."""

import subprocess

import cv2
import numpy as np
from nav_msgs.msg import Odometry
from ros_harness import program
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Image, PointCloud2
from stereo_rig import SCENE, Rig, assert_moved_truly, in_odom, matrix

from stereo_motion.io.messages import make_cloud, make_header, seconds
from stereo_motion.ros.conversion import new
from stereo_motion.simulate.bag import write_stereo_bag
from stereo_motion.stereo import FEATURE_DTYPE


def test_the_halves_equal_the_whole_and_outlive_each_other(ros, frames, offline):
    rig, labelled = Rig(ros), ros.collect(PointCloud2, "labelled_features")
    stray = ros.publisher(PointCloud2, "features")

    def connect():
        rig.connect()
        for topic in ("features", "guidance", "features/right/camera_info"):
            ros.wait(lambda topic=topic: ros.node.count_subscribers(topic), topic)
        ros.diagnostics.clear()
        ros.wait(lambda: ros.status("feature_node") and ros.status("motion_node"))

    features, motion = ros.start("feature_node"), ros.start("motion_node")
    connect()
    odometry = rig.play(frames[:6])
    np.testing.assert_allclose(matrix(odometry[-1]), in_odom(offline[5].pose), atol=2e-3)
    ros.wait(lambda: len(labelled) == int(ros.status("feature_node")["guidance"]) == 6)

    assert features.stop() == 0
    ros.start("feature_node")
    connect()
    odometry += rig.play(frames[6:10])
    assert_moved_truly(odometry, frames[:10])

    assert motion.stop() == 0
    ros.start("motion_node")
    connect()
    assert_moved_truly(rig.play(frames[10:]), frames[10:])

    header, points = make_header(new, frames[-1].stamp + 1, ""), np.zeros(9, FEATURE_DTYPE)
    points["u"] = np.nan
    for cause, rows in (("not finite", points), ("no field", np.zeros(9, [("x", "f4")]))):
        stray.publish(make_cloud(new, header, rows))
        ros.wait_for_status(cause, "motion_node")


def test_a_played_bag_gives_the_trajectory_of_the_command_line(ros, frames, tmp_path):
    write_stereo_bag(tmp_path / "bag", SCENE, frames)
    odometry, clock = ros.collect(Odometry, "odom"), ros.collect(Clock, "/clock")
    ros.start("stereo_motion_node", {"use_sim_time": True, "queue_size": 100})
    command = [program("stereo-motion"), "run", tmp_path / "bag", "-o", tmp_path / "out"]
    subprocess.run(command, check=True, capture_output=True)
    ros.connect()
    player = ros.start("player_node", {"input": str(tmp_path / "bag"), "speed": 0.5})
    ros.wait(lambda: len(odometry) == len(frames) and player.process.poll() is not None)

    assert player.process.returncode == 0
    ros.wait(lambda: clock and clock[-1].clock == odometry[-1].header.stamp, "/clock")
    for message, row in zip(odometry, np.loadtxt(tmp_path / "out/trajectory.tum"), strict=True):
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = Rotation.from_quat(row[4:]).as_matrix(), row[1:4]
        assert abs(seconds(message.header.stamp) - row[0]) < 1e-6
        np.testing.assert_allclose(matrix(message), in_odom(pose), atol=1e-7)


def test_the_player_loops_one_camera_and_names_a_missing_input(ros, frames, tmp_path):
    (tmp_path / "film").mkdir()
    for number, frame in enumerate(frames[:3]):
        cv2.imwrite(str(tmp_path / f"film/{number}.png"), frame.left)
    images = ros.collect(Image, "image")
    ros.start("player_node", {"input": f"{tmp_path}/film", "mono": True, "loop": True, "rate": 5})
    lost = ros.start("player_node", {"input": f"{tmp_path}/nowhere"})
    ros.wait(lambda: len(images) >= 5)

    assert [seconds(each.header.stamp) for each in images[:5]] == [0, 0.2, 0.4, 0, 0.2]
    assert images[4].encoding == "bgr8"
    assert bytes(images[4].data[::3]) == frames[1].left.tobytes()
    assert lost.process.wait(60) == 2
    assert "nowhere: no such file" in lost.log
