"""Depth cameras in bags and folders."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rosbags.typesys import Stores
from support import bag_samples as bags
from support.depth_samples import (
    BESIDE,
    COMPRESSED,
    IMAGE_FROM_DEPTH,
    RAW,
    SCENE,
    frames,
    rvl,
    unregistered_frames,
    write_tum,
)

from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera, StereoCamera
from stereo_motion.io.formats.rvl import decode_rvl
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.camera_info import info_from_lens
from stereo_motion.io.messages.depth import decode_depth
from stereo_motion.io.messages.standard import make_header, make_image, make_transforms
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.settings.stereo_nodes import CameraSettings

new = blank_factory(bags.store(Stores.ROS2_HUMBLE))
IMAGE, DEPTH = "/camera/color/image_raw", "/camera/depth/image_raw"
HEADER = make_header(new, 1.0, "")


def messages(encode=RAW["16UC1"], topic=DEPTH, own=None, delay=0.01):
    """Three frames. With its `own` lens, the depth is not registered."""
    for frame in (unregistered_frames() if own else frames())[:3]:
        header = make_header(new, frame.stamp, "color")
        yield (
            "/camera/color/camera_info",
            replace(info_from_lens(new, SCENE.camera.lens), header=header),
        )
        yield IMAGE, make_image(new, header, frame.left)
        header = make_header(new, frame.stamp + delay, "depth" if own else "color")
        if own:
            yield "/camera/depth/camera_info", replace(info_from_lens(new, own), header=header)
        yield topic, encode(new, header, frame.right.values)


def opened(tmp_path, content, storage="mcap", **options):
    return open_stereo(bags.write(tmp_path / "bag", storage, content), **options)


def assert_frames(recording, wanted):
    for (stamp, image, depth), frame in zip(recording, wanted, strict=True):
        assert (stamp, depth.delay) == pytest.approx((frame.stamp, 0.01), abs=1e-5)
        np.testing.assert_array_equal(image, frame.left)
        true = np.where(frame.right.values, 1000 / np.maximum(frame.right.values, 1), 0)
        np.testing.assert_allclose(recording.camera.nearness(depth.values), true, atol=2e-4)


@pytest.mark.parametrize("encoding", [*RAW, *COMPRESSED])
def test_a_bag_of_each_encoding_needs_no_flags(encoding, tmp_path):
    topic = DEPTH + "/compressedDepth" * (encoding in COMPRESSED)
    storage = "ros1" if encoding == "16UC1_older" else "mcap"
    recording = opened(tmp_path, messages((RAW | COMPRESSED)[encoding], topic), storage)
    assert recording.camera.lens == SCENE.camera.lens and recording.camera.is_registered
    assert_frames(recording, frames()[:3])
    assert not recording.notes


def test_unregistered_depth_takes_its_own_lens_and_place(tmp_path):
    joint = make_transforms(new, 0.0, [("color", "depth", IMAGE_FROM_DEPTH)])
    recording = opened(tmp_path, [("/tf_static", joint), *messages(own=BESIDE.camera.lens)])
    assert recording.camera.depth_lens == BESIDE.camera.lens and not recording.warnings
    np.testing.assert_allclose(recording.camera.image_from_depth, IMAGE_FROM_DEPTH, atol=1e-9)


def test_without_its_transform_that_is_named(tmp_path):
    recording = opened(tmp_path, messages(own=BESIDE.camera.lens))
    assert "/tf_static does not join them" in recording.warnings["depth_unregistered"]


def test_without_its_lens_depth_of_another_size_is_refused(tmp_path):
    content = [each for each in messages(own=BESIDE.camera.lens) if "depth/camera_" not in each[0]]
    with pytest.raises(InputError, match="360x240 and not 400x256, so it is not registered"):
        opened(tmp_path, content)


def test_the_aligned_depth_is_preferred(tmp_path):
    aligned = [*messages(topic="/camera/aligned_depth_to_color/image_raw")][2::3]
    assert opened(tmp_path, [*messages(own=BESIDE.camera.lens), *aligned]).camera.is_registered


def test_a_pair_goes_first_unless_the_depth_is_asked_for(tmp_path):
    path = bags.write(tmp_path / "bag", "mcap", [*messages(), *bags.messages()])
    assert isinstance(open_stereo(path).camera, StereoCamera)
    for asked in ({"depth_topic": DEPTH}, {"settings": CameraSettings(depth_from="depth")}):
        assert_frames(open_stereo(path, **asked), frames()[:3])
    with pytest.raises(InputError, match="no depth images were found"):
        open_stereo(bags.write(tmp_path / "pair"), settings=CameraSettings(depth_from="depth"))


def test_depth_on_another_clock_is_named(tmp_path):
    with pytest.raises(InputError, match="have the driver use one clock"):
        opened(tmp_path, messages(delay=100.0))


@pytest.mark.parametrize(
    ("encoding", "spoil", "cause"),
    [
        ("16UC1", lambda m: {"data": m.data[:999]}, "truncated"),
        ("16UC1", lambda m: {"encoding": "rgb8"}, "coloured for display"),
        ("16UC1_png", lambda m: {"data": m.data[:12]}, "is empty"),
        ("16UC1_rvl", lambda m: {"data": m.data[:999]}, "damaged or cut off"),
        ("16UC1_png", lambda m: {"format": "32FC1; compressedDepth png"}, "quantised"),
    ],
)
def test_a_bad_message_is_refused_with_its_cause(encoding, spoil, cause):
    message = (RAW | COMPRESSED)[encoding](new, HEADER, frames()[0].right.values)
    with pytest.raises(InputError, match=cause):
        decode_depth(replace(message, **spoil(message)))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.just(0) | st.integers(0, 65535), min_size=12, max_size=12), st.binary(max_size=40)
)
def test_rvl_gives_back_any_image_and_survives_any_stream(values, noise):
    image = np.array(values, np.uint16).reshape(3, 4)
    np.testing.assert_array_equal(decode_rvl(rvl(image)), image)
    try:
        assert decode_rvl(rvl(image)[:8] + noise).shape == (3, 4)
    except InputError as error:
        assert "damaged" in str(error)


def test_tums_layout_is_read_at_5000_a_metre_unless_told(tmp_path):
    assert_frames(open_stereo(write_tum(tmp_path / "usual", frames()[:3])), frames()[:3])
    told = CameraSettings(depth_scale=1000)
    recording = open_stereo(write_tum(tmp_path / "mm", frames()[:3], 1000), settings=told)
    assert_frames(recording, frames()[:3])


def test_an_image_whose_depth_is_missing_is_skipped(tmp_path):
    folder = write_tum(tmp_path, frames()[:4])
    sorted((folder / "depth").iterdir())[1].unlink()
    recording = open_stereo(folder)
    assert_frames(recording, [frames()[number] for number in (0, 2, 3)])
    assert recording.skipped == 1


def test_a_folder_without_a_lens_or_with_pictures_of_depth_says_so(tmp_path):
    folder = write_tum(tmp_path, frames()[:2])
    (folder / "camera.yaml").unlink()
    with pytest.raises(InputError, match="no calibration was found"):
        open_stereo(folder)
    assert isinstance(open_stereo(folder, focal=260.0).camera, DepthCamera)
    cv2.imwrite(str(min((folder / "depth").iterdir())), frames()[0].left)
    with pytest.raises(InputError, match="has 8 bits"):
        open_stereo(folder, focal=260.0)


def test_kalibrs_file_gives_the_lens_and_mounts_a_folders_imu(tmp_path):
    folder, lens = write_tum(tmp_path, frames()[:2]), SCENE.camera.lens
    (folder / "camera.yaml").write_text(
        f"cam0:\n  intrinsics: {[lens.fx, lens.fy, lens.cx, lens.cy]}\n  resolution: [400, 256]\n"
        "  distortion_model: radtan\n  distortion_coeffs: [0, 0, 0, 0]\n"
        f"  T_cam_imu: {IMAGE_FROM_DEPTH.tolist()}\n"
    )
    (folder / "imu.csv").write_text(
        "timestamp,wx,wy,wz,ax,ay,az\n1,0,0,0,0,0,9\n1.01,0,0,0,0,0,9\n"
    )
    recording = open_stereo(folder)
    assert recording.camera.lens.fx == lens.fx and len(list(recording.imu())) == 2
    np.testing.assert_allclose(recording.imu_from_left @ IMAGE_FROM_DEPTH, np.eye(4), atol=1e-9)
