"""A rendered depth camera, and its images as drivers and image_transport write them."""

import struct
from dataclasses import replace
from functools import cache

import cv2
import numpy as np

from stereo_motion.geometry import se3
from stereo_motion.io.messages.standard import make_image
from stereo_motion.simulate import Box, DepthSensor, Scene, steady

SCENE = Scene(
    steady(velocity=(0.1, 0, 0.6), spin=(0, 0.15, 0)),
    fixed=[
        Box((5, 2.6, 6), steady((0, 0, 1)), texel=0.012),
        Box((0.4, 2.6, 0.4), steady((-0.7, 0, 2.2)), texel=0.007),
    ],
    moving=[Box((0.6, 0.6, 0.6), steady((0.9, 0.2, 2.2), (-0.4, 0, 0.5)), texel=0.006, grey=150)],
    size=(400, 256),
    frames=10,
    first_stamp=1_700_000_000.0,
    depth=DepthSensor(),
)
# The same scene from a depth sensor of its own: beside the camera, turned, wider and coarser.
IMAGE_FROM_DEPTH = se3.rigid(se3.rotation_matrix(np.array([0.01, -0.02, 0.01])), [-0.05, 0.01, 0])
BESIDE = replace(
    SCENE,
    camera_path=lambda t: SCENE.camera_path(t) @ IMAGE_FROM_DEPTH,
    size=(360, 240),
    field_of_view=85,
)


@cache
def frames():
    return list(SCENE)


@cache
def unregistered_frames():
    return [replace(a, right=b.right) for a, b in zip(frames(), BESIDE, strict=True)]


def metres(millimetres):
    """With each of the ways in which REP 117 says that there is no measurement."""
    values = (millimetres / 1000).astype(np.float32)
    values[millimetres == 0] = np.resize([np.nan, np.inf, -np.inf], (millimetres == 0).sum())
    return values


def raw(encoding, convert=np.asarray):
    def encode(new, header, millimetres):
        message = make_image(new, header, convert(millimetres))
        message.encoding, message.is_bigendian = encoding, int(convert is big_endian)
        return message

    return encode


def big_endian(millimetres):
    return metres(millimetres).astype(">f4")


def png(values):
    return cv2.imencode(".png", values)[1].tobytes()


def rvl(values):
    """Wilson's codec, a pixel at a time."""
    nibbles, flat, at, last = [], values.ravel().tolist(), 0, 0

    def put(number):
        while number > 7:
            nibbles.append(8 | number & 7)
            number >>= 3
        nibbles.append(number)

    while at < len(flat):
        for wanted in (False, True):
            start = at
            while at < len(flat) and bool(flat[at]) == wanted:
                at += 1
            put(at - start)
        for value in flat[start:at]:
            put(2 * (value - last) if value >= last else 2 * (last - value) - 1)
            last = value
    digits = "".join(f"{nibble:x}" for nibble in nibbles) + "0" * (-len(nibbles) % 8)
    words = np.frombuffer(bytes.fromhex(digits), ">u4").astype("<u4")
    return struct.pack("<II", *values.shape[::-1]) + words.tobytes()


def compressed(description, codec):
    def encode(new, header, millimetres):
        a = b = 0.0
        if description.startswith("32FC1"):  # quantised as 1 / depth
            a = 100.0 * 101
            b, known = 1 - a / 10, millimetres > 0
            millimetres = (known * (1000 * a / np.maximum(millimetres, 200) + b)).astype(np.uint16)
        message = new("sensor_msgs/msg/CompressedImage")
        message.header, message.format = header, description
        data = struct.pack("<iff", 0, a, b) + codec(millimetres)
        is_rosbags = isinstance(message.data, np.ndarray)
        message.data = np.frombuffer(data, np.uint8) if is_rosbags else data
        return message

    return encode


RAW = {
    "16UC1": raw("16UC1"),
    "mono16": raw("mono16"),
    "32FC1": raw("32FC1", metres),
    "32FC1_big_endian": raw("32FC1", big_endian),
}
COMPRESSED = {
    "16UC1_png": compressed("16UC1; compressedDepth png", png),
    "16UC1_older": compressed("16UC1; compressedDepth", png),
    "16UC1_rvl": compressed("16UC1; compressedDepth rvl", rvl),
    "32FC1_png": compressed("32FC1; compressedDepth png", png),
    "32FC1_rvl": compressed("32FC1; compressedDepth rvl", rvl),
}


def write_tum(folder, frames, scale=5000):
    """TUM's layout, with a ROS calibration of SCENE."""
    for kind in ("rgb", "depth"):
        (folder / kind).mkdir(parents=True)
        lines = [f"# {kind}", "# timestamp filename"]
        for frame in frames:
            stamp = f"{frame.stamp + frame.right.delay * (kind == 'depth'):.6f}"
            depth = (frame.right.values * (scale / 1000)).astype(np.uint16)
            cv2.imwrite(f"{folder}/{kind}/{stamp}.png", depth if kind == "depth" else frame.left)
            lines.append(f"{stamp} {kind}/{stamp}.png")
        (folder / f"{kind}.txt").write_text("\n".join(lines) + "\n")
    lens = SCENE.camera.lens
    projection = lens.matrix @ np.eye(3, 4)
    (folder / "camera.yaml").write_text(
        f"image_width: {lens.size[0]}\nimage_height: {lens.size[1]}\n"
        f"camera_matrix: {{rows: 3, cols: 3, data: {lens.matrix.ravel().tolist()}}}\n"
        "distortion_model: plumb_bob\n"
        "distortion_coefficients: {rows: 1, cols: 5, data: [0, 0, 0, 0, 0]}\n"
        f"rectification_matrix: {{rows: 3, cols: 3, data: {np.eye(3).ravel().tolist()}}}\n"
        f"projection_matrix: {{rows: 3, cols: 4, data: {projection.ravel().tolist()}}}\n"
    )
    return folder
