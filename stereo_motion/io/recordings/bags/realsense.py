"""Recordings of the RealSense Viewer and SDK, which are bags with conventions of their own.

Up to SDK 2.56 they are ROS 1 bags. Later ones are SQLite, with "name=value;" strings for messages.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera, Lens, StereoRig, se3
from stereo_motion.geometry.rig import simplest
from stereo_motion.io.calibration.document import Calibration
from stereo_motion.io.calibration.values import named, numbers
from stereo_motion.io.formats.text import parse_number
from stereo_motion.io.messages.depth import registered_camera
from stereo_motion.io.messages.standard import read_pose
from stereo_motion.io.recordings.bags.reader import Bag
from stereo_motion.io.settings.stereo_nodes import CameraSettings

_IMAGES = re.compile(r"(/device_\d+/sensor_\d+/[A-Za-z]+_\d+)/image/data(/compressed)?")
_IMU_EXTRINSICS = re.compile(
    r"(?P<stream>/(?P<device>device_\d+)/sensor_\d+/(Gyro|Motion)_\d+)/tf/(?P<group>.*)"
)
_STRING = "std_msgs/msg/String"


def stream_of(topic: str) -> str | None:
    """The prefix that a RealSense image topic shares with the others of its stream."""
    return match[1] if (match := _IMAGES.fullmatch(topic)) else None


def sensor_stamps(bag: Bag, topic: str) -> dict[int, int]:
    """The sensor's stamps in ns, by receive time: that is all that SQLite's headers have."""
    metadata, stamps = f"{stream_of(topic)}/image/metadata", {}
    if bag.types.get(metadata) == _STRING:
        for entry in bag.messages([metadata]):
            with suppress(InputError):
                text = _fields(bag.read(entry)).get("timestamp", [""])[0]
                stamps[entry.received] = 1000 * round(1e3 * parse_number(text))
    return stamps


def calibration(bag: Bag, topics: tuple[str, str], size: tuple[int, int]) -> Calibration:
    """The pair's calibration, and the mount of the IMU if its stream was recorded."""
    left, right = (_lens(bag, str(stream_of(topic)), size) for topic in topics)
    right_from_left, mount = _extrinsics(bag, topics)
    return Calibration(simplest(StereoRig(left, right, right_from_left)), size, mount)


def depth_calibration(
    bag: Bag, topics: tuple[str, str], sizes: Sequence[tuple[int, int]], settings: CameraSettings
) -> tuple[DepthCamera, Array | None]:
    """The same for an image and its depth, which the SDK records as the sensor gives it."""
    lens, own = (_lens(bag, str(stream_of(t)), size) for t, size in zip(topics, sizes, strict=True))
    depth_from_image, mount = _extrinsics(bag, topics)
    camera = registered_camera(lens, settings)
    return replace(camera, depth_lens=own, image_from_depth=se3.invert(depth_from_image)), mount


def _extrinsics(bag: Bag, topics: tuple[str, str]) -> tuple[Array, Array | None]:
    """From the first stream to the second, and to the IMU."""
    streams = [str(stream_of(topic)) for topic in topics]
    (group, first), (other, second) = (_from_reference(bag, stream) for stream in streams)
    if group != other:
        raise InputError(f"no extrinsics join {streams[0]} and {streams[1]}")
    device, mount = streams[0].split("/")[1], None
    imus = filter(None, map(_IMU_EXTRINSICS.fullmatch, bag.types))
    if imu := next(
        (m["stream"] for m in imus if m.group("device", "group") == (device, group)), ""
    ):
        mount = _from_reference(bag, imu)[1] @ se3.invert(first)
    return second @ se3.invert(first), mount


def _fields(message: Any) -> dict[str, list[str]]:
    pairs = (each.partition("=") for each in message.data.split(";"))
    return {name: value.split(",") for name, _, value in pairs}


def _lens(bag: Bag, stream: str, size: tuple[int, int]) -> Lens:
    if bag.types.get(f"{stream}/camera_info") == _STRING:
        fields = _fields(bag.first(f"{stream}/camera_info"))
        stated, matrix = named(fields, "width height"), named(fields, "fx fy ppx ppy")
        model, coefficients = fields.get("model", [""])[0], numbers(fields, "coeffs", 5)
    elif f"{stream}/info/camera_info" in bag.types:
        info = bag.first(f"{stream}/info/camera_info", "sensor_msgs/msg/CameraInfo")
        k, coefficients = (info.K, info.D) if hasattr(info, "K") else (info.k, info.d)
        stated, matrix = np.array([info.width, info.height]), k[[0, 4, 2, 5]]
        model = info.distortion_model
    else:
        raise InputError(f"{stream} has no camera_info")
    if not matrix.any():
        raise InputError(f"{stream} is not calibrated, as Y16 streams are not; record Y8")
    if tuple(stated) != size:
        raise InputError(f"{stream}'s calibration is not for images of {size[0]}x{size[1]}")
    fx, fy, cx, cy = matrix.tolist()
    if model == "Kannala Brandt4":
        return Lens(size, fx, fy, cx, cy, tuple(coefficients[:4].tolist()), "fisheye")
    if model != "Brown Conrady" and (coefficients.any() or model == "Ftheta"):
        raise InputError(f"{stream}'s lens model {model!r} is not supported")
    return Lens(size, fx, fy, cx, cy, tuple(coefficients.tolist()))


def _from_reference(bag: Bag, stream: str) -> tuple[str, Array]:
    """A stream's group, and the motion that takes points from that group's reference to it."""
    name = next((name for name in bag.types if name.startswith(f"{stream}/tf/")), None)
    if name is None:
        raise InputError(f"{stream} has no extrinsics")
    group = name.rpartition("/")[2]
    if bag.types[name] == _STRING:
        fields = _fields(bag.first(name))
        rotation = numbers(fields, "rotation", 9).reshape(3, 3).T  # by columns
        return group, se3.rigid(rotation, numbers(fields, "translation", 3))
    message = bag.first(name, "geometry_msgs/msg/Transform")
    if (motion := read_pose(message.translation, message.rotation)) is None:
        raise InputError(f"{name} is no rigid motion")
    return group, motion
