"""The nodes with a depth camera."""

import itertools
from dataclasses import replace

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CompressedImage, Image
from stereo_rig import Rig, assert_moved_truly, matrix
from support.depth_samples import (
    BESIDE,
    COMPRESSED,
    IMAGE_FROM_DEPTH,
    RAW,
    SCENE,
    frames,
    unregistered_frames,
)
from vision_msgs.msg import Detection3DArray

from stereo_motion.io.messages.camera_info import info_from_lens
from stereo_motion.io.messages.standard import make_header, make_image
from stereo_motion.ros.conversion import new
from stereo_motion.simulate.bag import write_stereo_bag


class DepthRig(Rig):
    """Each depth image is in the next of the `encodings`."""

    def __init__(self, ros, encodings=(RAW["16UC1"],), topic="depth/image"):
        kind = CompressedImage if topic.endswith("Depth") else Image
        super().__init__(ros, topics=(("left/image_rect", Image), (topic, kind)))
        self.infos = [info_from_lens(new, SCENE.camera.lens)]
        self.encodings, self.depth_frame = itertools.cycle(encodings), "left_optical"

    def send(self, frame, stamp=None):
        stamp = frame.stamp if stamp is None else stamp
        self.send_infos()
        self.images[0].publish(make_image(new, make_header(new, stamp, "left_optical"), frame.left))
        header = make_header(new, stamp + frame.right.delay, self.depth_frame)
        self.images[1].publish(next(self.encodings)(new, header, frame.right.values))


def with_depth(frame, **changes):
    return replace(frame, right=replace(frame.right, **changes))


def test_raw_depth_of_each_encoding_gives_the_path_and_the_body_and_faults_are_named(ros):
    rig, objects = DepthRig(ros, RAW.values()), ros.collect(Detection3DArray, "objects")
    rig.start()
    odometry = rig.play(frames())
    assert_moved_truly(odometry, frames())
    ros.wait(lambda: objects and objects[-1].header.stamp == odometry[-1].header.stamp)
    assert len(objects[-1].detections) == 1
    ros.next_report()
    assert abs(float(ros.status()["skew_ms"]) - 10) < 0.1 and not ros.status()["warnings"]

    first, values = frames()[0], frames()[0].right.values
    rig.encodings = itertools.repeat(RAW["16UC1"])
    for start, (cause, frame) in enumerate(
        [
            ("depth_scale: at 1000 units", with_depth(first, values=values // 100)),
            ("so it is not registered", with_depth(first, values=values[:200])),
            ("by one clock", with_depth(first, delay=5000.0)),
        ]
    ):
        rig.insist(frame, lambda cause=cause: cause in ros.status()["message"], 100 + 1000 * start)
    rig.encodings = itertools.repeat(make_image)
    shown = with_depth(first, values=first.left)
    rig.insist(shown, lambda: "coloured for display" in ros.status()["message"], 9000)


def test_compressed_depth_is_found_beside_a_stereo_pair_if_it_is_asked_for(ros):
    rig = DepthRig(ros, COMPRESSED.values(), "depth/image/compressedDepth")
    right = ros.publisher(Image, "right/image_rect")
    rig.start({"depth_from": "depth"})
    right.publish(make_image(new, make_header(new, frames()[0].stamp, ""), frames()[0].left))
    assert_moved_truly(rig.play(frames()[:6]), frames()[:6])


def test_unregistered_depth_is_named_until_its_transform_comes_and_then_registered(ros):
    rig = DepthRig(ros)
    rig.depth_frame = "depth_optical"
    rig.infos.append(info_from_lens(new, BESIDE.camera.lens))
    node, first = rig.start(), unregistered_frames()[0]
    rig.insist(first, lambda: "depth_unregistered" in ros.status().get("warnings", ""))
    rig.join(("left_optical", "depth_optical", IMAGE_FROM_DEPTH))
    rig.insist(first, lambda: not ros.status()["warnings"], 1000)
    assert_moved_truly(rig.play(unregistered_frames()), frames())
    assert "images with unregistered depth" in node.log


def test_the_player_feeds_the_split_nodes_depth_and_the_imu(ros, tmp_path):
    write_stereo_bag(tmp_path / "bag", SCENE, frames(), imu=True)
    odometry, objects = ros.collect(Odometry, "odom"), ros.collect(Detection3DArray, "objects")
    for name in ("feature_node", "motion_node"):
        ros.start(name, {"queue_size": 100, "use_imu": True})
    ros.wait(lambda: ros.status("feature_node") and ros.status("motion_node"))
    player = ros.start("player_node", {"input": str(tmp_path / "bag"), "speed": 0.25})
    ros.wait(lambda: len(odometry) == len(frames()) and player.process.poll() is not None)
    assert_moved_truly(odometry, frames())
    assert np.abs(matrix(odometry[-1])[2, 2] - 1) < 0.01
    ros.wait(lambda: objects and len(objects[-1].detections) == 1, "the body")
    ros.wait(lambda: "gyro_bias_x" in ros.status("motion_node"), "the IMU")
