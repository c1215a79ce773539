"""The nodes with a detector's boxes."""

import itertools
import math

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from rosbags.typesys import Stores
from stereo_rig import SCENE, Rig, in_odom, matrix
from support.detection_samples import detections, true_box
from vision_msgs.msg import Detection2DArray, Detection3DArray
from visualization_msgs.msg import MarkerArray

from stereo_motion.geometry import se3
from stereo_motion.io.messages.detections import DETECTIONS_TYPE, read_detections
from stereo_motion.io.recordings.bags import reader
from stereo_motion.ros.conversion import new

LATE = 3  # frames; the detector also looks at only every third


@pytest.mark.parametrize("nodes", [["stereo_motion_node"], ["feature_node", "motion_node"]])
def test_late_boxes_name_the_body_and_hold_up_no_frame(nodes, ros, frames, offline):
    rig, detector = Rig(ros), ros.publisher(Detection2DArray, "detections")
    objects, markers = ros.collect(Detection3DArray, "objects"), ros.collect(MarkerArray, "markers")
    for name in nodes:
        ros.start(name)
    rig.connect()
    ros.connect(detector)
    rig.insist(frames[0], lambda: rig.odometry and objects and markers)

    for number, frame in enumerate(frames):
        if number >= LATE and number % LATE == 0:
            shown = frames[number - LATE]
            detector.publish(detections(new, shown.stamp, [true_box(SCENE.camera, shown)]))
        odometry = rig.step(frame)
    stamp = odometry.header.stamp
    ros.wait(lambda: objects[-1].header.stamp == markers[-1].markers[0].header.stamp == stamp)
    (body,) = objects[-1].detections
    assert [each.hypothesis.class_id for each in body.results] == ["moving", "crate"]
    assert any(each.text.startswith(f"crate {body.id}: ") for each in markers[-1].markers)
    np.testing.assert_allclose(matrix(odometry), in_odom(offline[-1].pose), atol=3e-3)


def test_boxes_that_cannot_be_used_are_named_and_the_odometry_goes_on(ros, frames):
    rig, detector = Rig(ros), ros.publisher(Detection2DArray, "detections")
    rig.start()
    ros.connect(detector)
    rig.join(("left_optical", "rgb", se3.rigid(np.eye(3), np.array([0.04, 0, 0]))))
    stamps, box = itertools.count(100.0, 0.1), (10.0, 20.0, 30.0, 40.0)
    for cause, make in {
        "another camera": lambda now: detections(new, now, [box], frame="rgb"),
        "not those of the images": lambda now: detections(new, now - 50, [box]),
        "finite": lambda now: detections(new, now, [(math.inf, *box[1:])]),
        "from 0 to 1": lambda now: detections(new, now, [box], [("cat", 87.0)]),
    }.items():

        def send(make=make):
            detector.publish(make(now := next(stamps)))
            rig.send(frames[0], now)

        ros.wait_for_status(cause, each_time=send)
    assert rig.step(frames[0], next(stamps)) and "internal_errors" not in ros.status()


def test_a_bags_reader_decodes_what_rclpy_writes():
    message = detections(new, 5.0, [(10.0, 20.0, 30.0, 40.0)])
    stored = reader._types(Stores.ROS2_HUMBLE).deserialize_cdr(
        serialize_message(message), DETECTIONS_TYPE
    )
    assert read_detections(stored) == read_detections(message)
    assert read_detections(stored).boxes[0].rectangle == (10, 20, 40, 60)
