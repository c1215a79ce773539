"""A snapshot as images for any mapper and back, and the grid as Nav2 takes it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.geometry.depth_camera import MILLIMETRES
from stereo_motion.io.messages.camera_info import info_from_lens, lens_from_info
from stereo_motion.io.messages.depth import decode_depth, make_depth
from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.standard import Factory, make_image
from stereo_motion.mapping import Grid
from stereo_motion.stereo import Snapshot

MASK, IMAGE, DEPTH, INFO = "mask/image", "static/image", "static/depth", "static/camera_info"
SNAPSHOT_TOPICS = {
    **dict.fromkeys(("mask/camera_info", INFO), "sensor_msgs/msg/CameraInfo"),
    **dict.fromkeys((MASK, IMAGE, DEPTH), "sensor_msgs/msg/Image"),
}
_FARTHEST = (2**16 - 2) / MILLIMETRES


def snapshot_messages(
    new: Factory, header: Any, snapshot: Snapshot, wanted: Callable[[str], bool]
) -> Iterator[tuple[str, Any]]:
    """(topic, message) for each of SNAPSHOT_TOPICS that is `wanted`."""
    info = info_from_lens(new, snapshot.lens)
    info.header = header
    for topic in filter(wanted, SNAPSHOT_TOPICS):
        if topic == DEPTH:
            depth = snapshot.depth * (snapshot.depth < _FARTHEST) * np.float32(MILLIMETRES)
            yield topic, make_depth(new, header, np.rint(depth).astype(np.uint16))
        elif topic in (MASK, IMAGE):
            yield topic, make_image(new, header, snapshot.mask if topic == MASK else snapshot.image)
        else:
            yield topic, info


def read_snapshot(messages: Mapping[str, Any]) -> Snapshot:
    """From the messages of MASK, IMAGE, DEPTH and INFO."""
    image, mask = (decode_message(messages[topic]) for topic in (IMAGE, MASK))
    if (depth := decode_depth(messages[DEPTH])).dtype != np.uint16:
        raise InputError(f"{DEPTH} must be 16UC1, as stereo_motion_node publishes it")
    lens = lens_from_info(messages[INFO], True, image.shape[::-1])
    return Snapshot(lens, image, mask, depth / np.float32(MILLIMETRES))


def make_grid(new: Factory, header: Any, grid: Grid) -> Any:
    """An OccupancyGrid of rclpy's."""
    message = new("nav_msgs/msg/OccupancyGrid")
    message.header, info = header, message.info
    info.map_load_time, info.resolution = header.stamp, grid.resolution
    info.height, info.width = grid.cells.shape
    info.origin.position.x, info.origin.position.y = grid.origin.tolist()
    info.origin.orientation.w = 1.0
    message.data.frombytes(grid.cells.tobytes())
    return message
