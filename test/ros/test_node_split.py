"""`feature_node` with `motion_node`, and `player_node`."""

import itertools
import subprocess

import cv2
import numpy as np
from nav_msgs.msg import Odometry
from ros_harness import program
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Image, PointCloud2
from stereo_rig import SCENE, Rig, assert_moved_truly, in_odom, matrix

from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.standard import make_cloud, make_header, read_cloud, seconds
from stereo_motion.ros.conversion import new
from stereo_motion.simulate.bag import write_stereo_bag
from stereo_motion.stereo import FEATURE_DTYPE
from stereo_motion.stereo.result import POINT_DTYPE


def test_the_halves_equal_the_whole_and_outlive_each_other(ros, frames, offline):
    rig, labelled = Rig(ros), ros.collect(PointCloud2, "labelled_features")
    maps = ros.collect(Image, "features/depth_map")
    stray = ros.publisher(PointCloud2, "features")

    stamps = itertools.count(1.0, 1 / SCENE.rate)

    def connect(frame):
        """The camera stands still until the halves have found each other."""
        rig.connect()
        answered = len(rig.odometry)
        ros.wait(
            lambda: (
                len(rig.odometry) > answered and int(ros.status("feature_node").get("guidance", 0))
            ),
            each_time=lambda: rig.send(frame, next(stamps)),
        )
        return rig.step(frame, next(stamps))

    def play(frames):
        return [rig.step(frame, next(stamps)) for frame in frames]

    features, motion = ros.start("feature_node"), ros.start("motion_node")
    connect(frames[0])
    stamps = itertools.count(frames[0].stamp, 1 / SCENE.rate)  # a jump, so both start anew
    odometry = play(frames[:6])
    np.testing.assert_allclose(matrix(odometry[-1]), in_odom(offline[5].pose), atol=2e-3)
    ros.wait(lambda: labelled and labelled[-1].header.stamp == odometry[-1].header.stamp)
    ros.wait(lambda: maps and maps[-1].header.stamp == odometry[-1].header.stamp)
    points = read_cloud(labelled[-1], POINT_DTYPE)
    shown = decode_message(maps[-1])[(points["v"] // 4).astype(int), (points["u"] // 4).astype(int)]
    disparity = SCENE.camera.fx * SCENE.camera.baseline / points["z"]
    assert np.median(np.abs(shown / 32 - disparity)) < 0.4

    assert features.stop() == 0
    ros.start("feature_node")
    again = [connect(frames[5]), *play(frames[6:10])]
    assert matrix(again[0])[0, 3] > 0.9 * matrix(odometry[-1])[0, 3]  # the pose was kept
    assert_moved_truly(again, frames[5:10])

    assert motion.stop() == 0
    ros.start("motion_node")
    assert_moved_truly([connect(frames[9]), *play(frames[10:])], frames[9:])

    header, points = make_header(new, next(stamps), ""), np.zeros(9, FEATURE_DTYPE)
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
