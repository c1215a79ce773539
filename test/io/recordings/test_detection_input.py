"""A detector's boxes in bags and tables."""

import math
import struct

import numpy as np
import pytest
from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support import bag_samples as bags
from support.depth_samples import frames, write_tum
from support.detection_samples import detections

from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.detections import read_detections
from stereo_motion.io.messages.standard import make_header, make_transforms
from stereo_motion.io.messages.vision_types import ROS2_TYPES
from stereo_motion.io.recordings.detections import BagFeed, TableFeed
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.stereo import Detection2D

TYPES = bags.store(Stores.ROS2_HUMBLE)
for name, fields in ROS2_TYPES.items():
    TYPES.register(get_types_from_msg(fields.replace(", ", "\n"), name))
new = blank_factory(TYPES)
BOX = 10.0, 20.0, 30.0, 8.0
CRATE = Detection2D("crate", 0.9, *BOX)
HEADER = "frame,class,score,x,y,w,h\n"


def late(topic="/yolo", frame="camera_0", shift=0.0):
    """For every fourth frame."""
    return [(topic, detections(new, bags.stamp(n) + shift, [BOX], frame=frame)) for n in (0, 4)]


def opened(tmp_path, *more, **options):
    return open_stereo(bags.write(tmp_path / "bag", "mcap", [*bags.messages(), *more]), **options)


def fed(recording, feed):
    """The boxes by the number of the frame that they come with, which must be their own."""
    boxes = {}
    for stamp, *_ in recording:
        for found in feed.for_frame(stamp):
            assert found.stamp == stamp
            boxes[recording.number_of(stamp)] = found.boxes
    feed.finish()
    return boxes


def table(tmp_path, recording, text):
    (tmp_path / "boxes.csv").write_text(text)
    return fed(recording, TableFeed(recording, tmp_path / "boxes.csv"))


def rows(*numbers):
    return HEADER + "".join(f"{number},crate,0.9,10,20,30,8\n" for number in numbers)


def test_a_box_takes_its_best_class_and_a_turned_one_its_upright_outline():
    message = detections(new, 5.0, [BOX, BOX, (1.0, 1.0, 0.0, 9.0)], [("cat", 0.2), ("crate", 0.9)])
    message.detections[1].bbox.center.theta = math.pi / 2
    message.header = make_header(new, 0.0, "")
    stamp, (first, turned) = read_detections(message)
    assert (stamp, first) == (5, CRATE)
    assert turned.rectangle == pytest.approx((21, 9, 29, 39))
    assert read_detections(detections(new, 5.0, [BOX], [])).boxes == []


def test_a_bags_only_topic_is_taken_and_each_message_comes_with_its_image(tmp_path):
    recording = opened(tmp_path, *late())
    assert fed(recording, BagFeed(recording)) == {0: [CRATE], 4: [CRATE]} and not recording.notes
    assert open_stereo(recording.path, use_detections=False).detections is None


def test_of_several_topics_one_must_be_picked(tmp_path):
    recording = opened(tmp_path, *late("/a"), *late("/b"))
    assert not recording.detections
    assert "--detections-topic" in recording.warnings["detections_ignored"]
    assert len(list(open_stereo(recording.path, detections_topic="b").detections())) == 2
    with pytest.raises(InputError, match="its topics of that type are: /a, /b"):
        open_stereo(recording.path, detections_topic="/c")


JOINT = make_transforms(
    new, 0.0, [("camera_0", "rgb", se3.rigid(np.eye(3), np.array([0.04, 0, 0])))]
)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ([("/tf_static", JOINT), *late(frame="rgb")], "another camera"),
        (late(shift=-1000), "not those of the images"),
        ([("/yolo", detections(new, bags.stamp(0), [(0.1, 0.2, 0.3, 0.4)]))], "give it in pixels"),
        ([("/yolo", detections(new, bags.stamp(0), [(math.nan, *BOX[1:])]))], "finite"),
    ],
)
def test_boxes_that_cannot_be_used_are_named(more, cause, tmp_path):
    recording = opened(tmp_path, *more)
    assert not fed(recording, BagFeed(recording))
    assert cause in recording.warnings["detections_ignored"]


def test_ros_1_numbers_its_classes(tmp_path):
    header = struct.pack("<III", 0, int(bags.stamp(0)), 0) + bytes(4)
    result = struct.pack("<qd", 17, 0.9) + bytes(8 * (7 + 36))
    one = header + struct.pack("<I", 1) + result + struct.pack("<5d", 25, 24, 0, 30, 8)
    no_image = header + bytes(4 + 4 + 4 + 1 + 4 + 4)
    with rosbag1.Writer(path := tmp_path / "old.bag") as writer:
        kind = "vision_msgs/msg/Detection2DArray"
        topic = writer.add_connection("/detectnet", kind, msgdef="", md5sum="0" * 32)
        writer.write(topic, 1, header + struct.pack("<I", 1) + one + no_image)
        for name, message in bags.messages([0]):
            kind = message.__msgtype__
            topic = writer.add_connection(name, kind, typestore=get_typestore(Stores.ROS1_NOETIC))
            writer.write(topic, 1, TYPES.cdr_to_ros1(TYPES.serialize_cdr(message, kind), kind))
    assert list(open_stereo(path).detections()) == [(bags.stamp(0), [Detection2D("17", 0.9, *BOX)])]


def test_a_frame_without_rows_is_empty_only_where_the_detector_would_have_looked(tmp_path):
    recording = opened(tmp_path)
    every = table(tmp_path, recording, rows(1, 2, 3, 6))
    assert every == {n: [CRATE] * (n in (1, 2, 3, 6)) for n in range(8)}
    assert table(tmp_path, recording, rows(0, 2, 6)) == {0: [CRATE], 2: [CRATE], 4: [], 6: [CRATE]}
    assert table(tmp_path, recording, rows(0, 3, 7) + "1,,,,,,\n")[1] == []
    assert not recording.notes


def test_the_frames_of_a_table_count_the_images_that_are_skipped_too(tmp_path):
    folder = write_tum(tmp_path / "tum", frames()[:4])
    sorted((folder / "depth").iterdir())[1].unlink()
    content = [*bags.messages(range(4))]
    del content[7]  # the second right image
    for recording in (
        open_stereo(folder),
        open_stereo(bags.write(tmp_path / "bag", "mcap", content)),
    ):
        assert table(tmp_path, recording, rows(2, 3)) == {0: [], 2: [CRATE], 3: [CRATE]}


def test_a_table_of_a_longer_recording_is_named(tmp_path):
    table(tmp_path, recording := opened(tmp_path), rows(7, 8))
    assert "up to frame 8" in recording.warnings["detections_ignored"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frame,class,x,y,w,h\n", "no column 'score'"),
        (HEADER + "0.5,car,1,9,9,9,9", "line 2: the frame must be a whole number"),
        (HEADER + ",car,1,9,9,9,9", "line 2: the frame must be a whole number"),
        (HEADER + "0,car,87,9,9,9,9", "line 2: a detection's score"),
        (HEADER + "0,car,1,9,9,-9,9", "line 2: a detection's box is -9"),
        (HEADER + "0,car,1,.5,.5,.2,.1", "line 2: .* give it in pixels"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        table(tmp_path, opened(tmp_path), text)
