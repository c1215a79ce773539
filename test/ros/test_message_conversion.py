"""Images, clouds, transforms and pairing: the pieces that bags and topics share."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from encodings_of_images import ENCODINGS, encoded
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CompressedImage
from stereo_rig import FORWARD_FROM_OPTICAL

from stereo_motion.arrays import eight_bit
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.motion import TOPICS, motion_messages
from stereo_motion.io.messages.odom_frame import OdomFrame
from stereo_motion.io.messages.pairing import LEFT, RIGHT, StereoPairer
from stereo_motion.io.messages.standard import make_cloud, make_header, make_transforms, read_cloud
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.results.bag_writer import BagWriter
from stereo_motion.io.settings.stereo_nodes import FrameSettings
from stereo_motion.ros.conversion import message_class, new
from stereo_motion.stereo.rig.swap import looks_swapped

ROWS, COLUMNS = np.mgrid[:24, :32]
PICTURE = np.dstack([20 + 2 * COLUMNS, 90 + 2 * ROWS, 240 - COLUMNS - ROWS]).astype(np.uint8)
GREY = PICTURE @ [0.114, 0.587, 0.299]
INNER = np.s_[2:-2, 2:-2]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(("padding", "big_endian"), [(0, False), (5, True)])
def test_every_encoding_decodes_to_the_same_picture(encoding, padding, big_endian):
    message = encoded(PICTURE, encoding, None, padding, big_endian)
    grey = decode_message(message)
    assert grey.dtype == (np.uint16 if "16" in encoding else np.uint8)
    np.testing.assert_allclose(eight_bit(grey)[INNER], GREY[INNER], atol=1.5)
    colour = decode_message(message, colour=True)
    assert colour.shape == PICTURE.shape
    if encoding.startswith(("rgb", "bgr", "bayer")):
        np.testing.assert_allclose(colour[INNER], PICTURE[INNER], atol=1.5)


def test_mono8_is_not_copied():
    message = encoded(PICTURE, "mono8")
    assert np.shares_memory(decode_message(message), np.frombuffer(message.data, np.uint8))


def test_a_compressed_mosaic_is_demosaiced_and_a_cut_one_refused():
    mosaic = np.reshape(encoded(PICTURE, "bayer_grbg8").data, GREY.shape)
    data = bytes(cv2.imencode(".png", mosaic)[1])
    message = CompressedImage(format="bayer_grbg8; png compressed bayer_grbg8", data=data)
    np.testing.assert_allclose(decode_message(message, True)[INNER], PICTURE[INNER], atol=1.5)
    message.data = data[:60]
    with pytest.raises(InputError, match="cannot be decoded"):
        decode_message(message)


def test_an_unknown_encoding_goes_to_the_other_converter():
    message = encoded(PICTURE, "mono8")
    message.encoding = "nv24"
    assert decode_message(message, other=lambda *_: PICTURE[..., 1])[5, 0] == 100
    with pytest.raises(InputError, match="'nv24' is not supported"):
        decode_message(message)


def test_a_cloud_is_read_by_field_name_whatever_its_layout():
    points = np.array([(1.5, 7, 3), (-2, 9, 4)], [("x", "<f8"), ("other", "u1"), ("id", "<u2")])
    wanted = np.dtype([("id", "<u4"), ("x", "<f4")])
    cloud = make_cloud(new, make_header(new, 1.0, ""), points)
    assert read_cloud(cloud, wanted).tolist() == [(3, 1.5), (4, -2)]
    cloud.width = 3
    with pytest.raises(InputError, match="truncated"):
        read_cloud(cloud, wanted)


def test_a_bag_and_a_topic_carry_the_same_messages(offline, tmp_path):
    bag, odom = BagWriter(tmp_path / "bag"), OdomFrame()
    result = odom.place(offline[-1])
    live, stored = (
        list(motion_messages(make, result, odom, make_header(make, 5.25, "eye"), FrameSettings()))
        for make in (new, bag.new)
    )
    assert {topic for topic, _ in live} == set(TOPICS)
    for (topic, message), (_, twin) in zip(live, stored, strict=True):
        data = bytes(bag._store.serialize_cdr(twin, TOPICS[topic]))
        read = deserialize_message(data, message_class(TOPICS[topic]))
        if topic == "markers":  # their colours are rounded to single precision on the wire
            assert [each.points for each in read.markers] == [m.points for m in message.markers]
        else:
            assert read == message


def test_costly_messages_are_not_made_unless_wanted(offline):
    odom, header = OdomFrame(), make_header(new, 1.0, "eye")
    made = motion_messages(new, offline[-1], odom, header, FrameSettings(), lambda topic: False)
    assert [topic for topic, _ in made] == ["odom", "/tf"]


def test_covariances_in_odom_match_sampling(offline):
    rng = np.random.default_rng(0)
    mount, start, pose = se3.exp(rng.normal(size=(3, 6)))
    own, given, speed = (1e-3 * rng.normal(size=(6, 6)) for _ in range(3))
    result = replace(
        offline[0], pose=pose, pose_covariance=own @ own.T, twist_covariance=speed @ speed.T
    )
    placed = OdomFrame(mount, start, given @ given.T).place(result)

    def disturbed(pose, root):
        errors = rng.normal(size=(20000, 6)) @ root.T
        turned = se3.rotation_matrix(errors[:, 3:]) @ pose[:3, :3]
        return se3.rigid(turned, pose[:3, 3] + errors[:, :3])

    bases = disturbed(start, given) @ mount @ disturbed(pose, own) @ se3.invert(mount)
    turns = se3.rotation_vector(bases[:, :3, :3] @ placed.pose[:3, :3].T)
    twists = se3.log(mount @ se3.exp(rng.normal(size=(20000, 6)) @ speed.T) @ se3.invert(mount))
    for ours, samples in (
        (placed.pose_covariance, np.c_[bases[:, :3, 3], turns]),
        (placed.twist_covariance, twists),
    ):
        np.testing.assert_allclose(ours, np.cov(samples.T), atol=0.03 * ours.max())


def test_static_transforms_join_branches_and_survive_loops():
    arm, leg = se3.exp(np.random.default_rng(0).normal(size=(2, 6)))
    links = [("/base", "arm", arm), ("base", "leg", leg), ("arm", "eye", FORWARD_FROM_OPTICAL)]
    message = make_transforms(new, 0.0, [*links, ("a", "b", arm), ("b", "a", arm), ("a", "c", arm)])
    message.transforms[-1].transform.rotation.w = float("nan")
    transforms = StaticTransforms()
    transforms.add(message)
    expected = np.linalg.inv(leg) @ arm @ FORWARD_FROM_OPTICAL
    np.testing.assert_allclose(transforms.lookup("leg", "/eye"), expected, atol=1e-12)
    assert transforms.lookup("base", "a") is transforms.lookup("a", "c") is None
    assert transforms.lookup("", "") is None


@pytest.mark.parametrize(("rate", "skew"), [(10, 0.005), (30, -0.004), (100, 0.003), (100, 0)])
def test_pairing_finds_every_whole_pair_and_never_a_neighbour(rate, skew):
    rng = np.random.default_rng(rate)
    kept = rng.random((2, 500)) > 0.2
    arrivals = sorted(
        (number + 2.5 * side, side, number) for side, number in np.argwhere(kept).tolist()
    )
    pairer = StereoPairer(tolerance=0.05)
    pairs = [pairer.add(side, number / rate + side * skew, number) for _, side, number in arrivals]
    whole = np.flatnonzero(kept.all(axis=0)).tolist()
    assert [pair for pair in pairs if pair] == list(zip(whole, whole, strict=True))
    assert sum(pairer.dropped) + pairer.waiting == kept.sum() - 2 * len(whole)


def test_pairing_holds_few_images_when_one_side_is_silent():
    pairer = StereoPairer(0.01, depth=4)
    for number in range(100):
        pairer.add(LEFT, number, number)
    assert (pairer.waiting, pairer.dropped) == (4, [96, 0])
    assert pairer.add(RIGHT, 98, "right") == (98, "right")


def test_swapped_images_show_in_the_pixels(frames):
    left, right = frames[0].left, frames[0].right
    assert looks_swapped(left, right) is False
    assert looks_swapped(right, left) is True
    assert looks_swapped(left, np.roll(right, 25, axis=1), cx_offset=25) is False
    assert looks_swapped(left, left) is looks_swapped(0 * left, 0 * right) is None
