"""Bags as cameras and their makers' programs write them."""

import sqlite3
import struct
import sys
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg
from scipy.spatial.transform import Rotation
from support import bag_samples as bags
from support import calibration_samples as samples
from support.bag_samples import FRAMES, TOPICS, assert_frames, messages, storage_file, write
from support.video_packets import drifting, packets

from stereo_motion.errors import InputError
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.standard import make_header, make_image
from stereo_motion.io.recordings.sources import open_mono, open_stereo
from stereo_motion.io.settings.stereo_nodes import CameraSettings

BY_FLAGS = {"focal": 50, "settings": CameraSettings(baseline=0.25)}
PACKET = "ffmpeg_image_transport_msgs/msg/FFMPEGPacket"
FIELDS = (
    "std_msgs/Header header\nint32 width\nint32 height\nstring encoding\nuint64 pts\nuint8 flags"
)
TYPES = bags.store(Stores.ROS2_HUMBLE)
TYPES.register(get_types_from_msg(FIELDS + "\nbool is_bigendian\nuint8[] data", PACKET))
new = blank_factory(TYPES)


def joined(shape=(48, 64)):
    for frame in range(FRAMES):
        both = np.hstack([bags.image(frame, side, shape) for side in (0, 1)])
        yield (
            "/usb_cam/image_raw",
            make_image(new, make_header(new, bags.stamp(frame), "usb"), both),
        )


def test_side_by_side_images_with_two_camera_infos(tmp_path):
    infos = [each for each in messages([0]) if each[0].endswith("camera_info")]
    path = write(tmp_path / "bag", content=[*infos, *joined()])
    with pytest.raises(InputError, match="pass --side-by-side"):
        open_stereo(path)
    for said in ({"side_by_side": True}, {"settings": CameraSettings(side_by_side=True)}):
        recording = open_stereo(path, **said)
        assert_frames(recording)
        assert (recording.camera, recording.skipped, recording.notes) == (bags.CAMERA, 0, [])


def test_side_by_side_images_among_others_with_a_calibration_in_the_settings(tmp_path):
    content = [*messages([0], ["/rear/image"], None), next(joined((480, 640)))]
    path, (chain,) = (
        write(tmp_path / "bag", content=content),
        samples.save(tmp_path, samples.kalibr()),
    )
    settings = CameraSettings(side_by_side=True, calibration_files=str(chain))
    with pytest.raises(InputError, match="several cameras; choose with --left-topic"):
        open_stereo(path, settings=settings)
    recording = open_stereo(path, left_topic="/usb_cam/image_raw", settings=settings)
    assert_frames(recording, [0], (480, 640))
    samples.assert_is_the_rig(recording.camera)


@pytest.mark.parametrize("storage", ["mcap", "sqlite", "ros1"])
@pytest.mark.parametrize("cut", [False, True])
def test_without_header_stamps_the_receive_times_are_used(storage, cut, tmp_path):
    content, received = list(messages(camera=None, shape=(96, 128))), []
    for number, (_, message) in enumerate(content):
        message.header.stamp.sec = message.header.stamp.nanosec = 0
        frame, side = divmod(number, 2)
        received.append(1_700_000_000 * 10**9 + 125_000_000 * frame + 20_000_000 * side)
    file = storage_file(write(tmp_path / "bag", storage, content, received))
    if cut:  # the other way of reading, with no index
        file.write_bytes(file.read_bytes()[: int(0.9 * file.stat().st_size)])
    recording = open_stereo(file, **BY_FLAGS)
    assert recording.length >= FRAMES - 2 * cut
    assert_frames(recording, range(recording.length), (96, 128))
    assert any("the recorder received" in note for note in recording.notes)
    assert [stamp for stamp, _ in open_mono(file, TOPICS[0])][:3] == [*map(bags.stamp, range(3))]


def test_stamps_that_only_start_at_zero_are_kept_and_a_rate_is_said_to_be_unused(tmp_path):
    content = list(messages())
    for _, message in content:
        message.header.stamp.sec = 0
    path = write(tmp_path / "bag", content=content)
    for recording in (open_stereo(path, rate=5), open_mono(path, TOPICS[0], rate=5)):
        assert [frame[0] for frame in recording] == [frame / 8 for frame in range(FRAMES)]
        assert recording.notes == ["--rate is not used, as the stamps come from the bag"]


@pytest.mark.parametrize("encoding", ["nv12", "NV21"])
@pytest.mark.parametrize(
    ("height", "step", "padding"), [(4, 6, 0), (4, 8, 2), (6, 6, 0), (4, 9, 0)]
)
def test_nv12_and_nv21_however_the_driver_counts_the_planes(encoding, height, step, padding):
    luma = np.arange(100, 124, dtype=np.uint8).reshape(4, 6)
    chroma = np.tile(np.uint8([108, 158] if encoding == "nv12" else [158, 108]), (2, 3))
    data = np.pad(np.vstack([luma, chroma]), ((0, 0), (0, padding))).tobytes()
    message = SimpleNamespace(
        encoding=encoding, width=6, height=height, step=step, is_bigendian=0, data=data
    )
    np.testing.assert_array_equal(decode_message(message), luma)
    bt601 = 1.164 * (luma[..., None] - 16.0) + [2.018 * -20, 0.391 * 20 - 0.813 * 30, 1.596 * 30]
    np.testing.assert_allclose(decode_message(message, colour=True), bt601, atol=1)
    message.data = data[:-5]
    with pytest.raises(InputError, match="truncated"):
        decode_message(message)


def video(codec, kind="compressed", reordered=False, lost=()):
    """Ten pairs. The left camera's packets of the `lost` frames are left out."""
    sides = [packets([drifting(n, side) for n in range(10)], codec, reordered) for side in (0, 1)]
    for pair in zip(*sides, strict=True):
        for side, (number, data) in enumerate(pair):
            if kind == "ffmpeg":
                message = new(PACKET)
                message.encoding = {"h264": "libx264", "h265": "hevc;yuv420p;bgr8;bgr8"}[codec]
            else:
                message = new("sensor_msgs/msg/CompressedImage")
                message.format = codec
            message.header = make_header(new, bags.stamp(number), "")
            message.data = np.frombuffer(data, np.uint8)
            if side or number not in lost:
                yield f"{TOPICS[side]}/{kind}", message


def assert_video(recording, numbers):
    frames = list(recording)
    assert [frame[0] for frame in frames] == [bags.stamp(number) for number in numbers]
    for number, (_, *images) in zip(numbers, frames, strict=True):
        for side, image in enumerate(images):
            assert (
                np.abs(np.atleast_3d(image) - drifting(number, side)[..., None].astype(int)).mean()
                < 2
            )


@pytest.mark.parametrize("codec", ["h264", "h265"])
@pytest.mark.parametrize(("kind", "reordered"), [("compressed", False), ("ffmpeg", True)])
def test_video_packets_give_each_picture_its_own_stamp(codec, kind, reordered, tmp_path):
    infos = [each for each in messages([0]) if each[0].endswith("camera_info")]
    path = write(tmp_path / "bag", content=[*infos, *video(codec, kind, reordered)])
    recording = open_stereo(path)
    assert_video(recording, range(10))
    assert (recording.camera, recording.skipped, recording.notes) == (bags.CAMERA, 0, [])
    assert_video(open_mono(path, f"{TOPICS[0]}/{kind}"), range(10))


@pytest.mark.parametrize("codec", ["h264", "h265"])
@pytest.mark.parametrize(
    ("lost", "left"), [(0, [4, 5, 6, 7, 8, 9]), (5, [0, 1, 2, 3, 4, 8, 9]), (4, [0, 1, 2, 3, 8, 9])]
)
def test_no_picture_is_made_up_after_a_lost_packet(codec, lost, left, tmp_path):
    recording = open_stereo(write(tmp_path / "bag", content=video(codec, lost=[lost])), **BY_FLAGS)
    assert_video(recording, left)
    assert "video packet(s) were skipped" in recording.notes[0]


def test_without_the_decoder_its_package_is_named(tmp_path, monkeypatch):
    path = write(tmp_path / "bag", content=video("h264"))
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match=r"pip install av$"):
        open_stereo(path, skip_bad=True, **BY_FLAGS)


def test_a_video_over_the_size_limit_is_refused(tmp_path, monkeypatch):
    path = write(tmp_path / "bag", content=video("h264"))
    monkeypatch.setattr("stereo_motion.io.formats.images.MAX_IMAGE_SIDE", 60)
    with pytest.raises(InputError, match="64x48, over the limit"):
        open_stereo(path, **BY_FLAGS)


# What follows is laid out as the RealSense SDK 2.56 and 2.59 write it.
REFERENCE = np.linalg.inv(samples.BODY_FROM[0]) @ np.diag([-1.0, -1, 1, 1])


def from_reference(kind):
    motions = {f"sensor_0/{kind}_1": np.eye(4), f"sensor_0/{kind}_2": samples.RIGHT_FROM_LEFT}
    motions["sensor_2/Gyro_0"] = samples.BODY_FROM[0]
    return {f"/device_0/{stream}": motion @ REFERENCE for stream, motion in motions.items()}


def realsense_ros1(path, kind, model):
    content = []
    for side, (stream, motion) in enumerate(from_reference(kind).items()):
        transform = new("geometry_msgs/msg/Transform")
        shift, turn = transform.translation, transform.rotation
        shift.x, shift.y, shift.z = motion[:3, 3]
        turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(motion[:3, :3]).as_quat()
        content.append((f"{stream}/tf/0", transform))
        if side < 2:
            info = new("sensor_msgs/msg/CameraInfo")
            lens = {"k": samples.K[side].ravel(), "d": samples.D[side], "distortion_model": model}
            content.append(
                (f"{stream}/info/camera_info", replace(info, width=640, height=480, **lens))
            )
            image = make_image(
                new, make_header(new, bags.stamp(0), "1"), bags.image(0, side, (480, 640))
            )
            content.append((f"{stream}/image/data", replace(image, encoding="8UC1")))
    with rosbag1.Writer(path) as writer:
        for topic, message in content:
            name = message.__msgtype__
            connection = writer.add_connection(
                topic, name, typestore=bags.store(Stores.ROS1_NOETIC)
            )
            data = bytes(TYPES.cdr_to_ros1(TYPES.serialize_cdr(message, name), name))
            writer.write(connection, 1, data + struct.pack("<f", 0.001) * name.endswith("Image"))
    return path


def realsense_sqlite(path, kind, model):
    def text(**fields):
        pairs = (f"{name}={','.join(map(str, np.ravel(value)))}" for name, value in fields.items())
        return replace(new("std_msgs/msg/String"), data=";".join(pairs))

    content, received = [], []
    for side, (stream, motion) in enumerate(from_reference(kind).items()):
        own = {"tf/ref_0": text(rotation=motion[:3, :3].T, translation=motion[:3, 3])}
        if side < 2:
            (fx, _, ppx), (_, fy, ppy) = samples.K[side][:2]
            lens = {"fx": fx, "fy": fy, "ppx": ppx, "ppy": ppy, "coeffs": samples.D[side]}
            own["camera_info"] = text(width=640, height=480, model=model, **lens)
            image = new("sensor_msgs/msg/CompressedImage")
            image.header = make_header(new, 0.02 * side, f"{kind}{side + 1}")  # when it was written
            image.format = "mono8; png compressed mono8"
            image.data = cv2.imencode(".png", bags.image(0, side, (480, 640)))[1].ravel()
            own["image/data/compressed"] = image
            own["image/metadata"] = text(system_time=0.0, timestamp=1e3 * bags.stamp(0))
        content += [(f"{stream}/{name}", message) for name, message in own.items()]
        received += [20_000_000 * side] * len(own)
    return storage_file(write(path.with_suffix(""), "sqlite", content, received))


@pytest.mark.parametrize("recorder", [realsense_ros1, realsense_sqlite])
def test_a_realsense_recording_needs_no_flags(recorder, tmp_path):
    recording = open_stereo(recorder(tmp_path / "d435.bag", "Infrared", "Brown Conrady"))
    assert_frames(recording, [0], (480, 640))
    samples.assert_is_the_rig(recording.camera)
    np.testing.assert_allclose(recording.imu_from_left, samples.BODY_FROM[0], atol=1e-9)
    lens = open_stereo(recorder(tmp_path / "t265.bag", "Fisheye", "Kannala Brandt4")).camera.right
    assert (lens.model, lens.distortion) == ("fisheye", tuple(samples.D[1][:4]))
    with pytest.raises(InputError, match="'Inverse Brown Conrady' is not supported"):
        open_stereo(recorder(tmp_path / "other.bag", "Infrared", "Inverse Brown Conrady"))
    with pytest.raises(InputError, match="record both Infrared streams"):
        open_stereo(recorder(tmp_path / "colour.bag", "Color", "Brown Conrady"))


def altered_realsense(folder, statement):
    path = realsense_sqlite(folder / "d435.bag", "Infrared", "Brown Conrady")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(statement)
    return path


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE topics SET name = CAST(name AS BLOB)",
        "UPDATE topics SET type = CAST(type AS BLOB)",
        "UPDATE topics SET name = x'ff00fe' WHERE name LIKE '%Gyro%'",
        "UPDATE topics SET name = replace(name, 'ref_0', 'ref_(0')",
        "UPDATE topics SET name = '/tf_static' WHERE name LIKE '%Gyro%'",
    ],
)
def test_a_database_with_odd_names_is_read_all_the_same(statement, tmp_path):
    recording = open_stereo(altered_realsense(tmp_path, statement))
    assert_frames(recording, [0], (480, 640))
    samples.assert_is_the_rig(recording.camera)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE topics SET type = 'std_msgs/msg/Empty' WHERE name LIKE '%/tf/%'", "of the type"),
        ("UPDATE topics SET name = replace(name, '/camera_info', '/info/camera_info')", "the type"),
        ("UPDATE messages SET timestamp = 'noon'", "damaged|not a bag"),
        ("UPDATE messages SET data = 7", "damaged"),
    ],
)
def test_a_database_with_values_of_the_wrong_type_is_refused(statement, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        open_stereo(altered_realsense(tmp_path, statement))
