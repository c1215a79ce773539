"""Small stereo bags in every storage, written by `rosbags` itself."""

from functools import cache

import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from stereo_motion.geometry import StereoCamera
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.camera_info import infos_from_stereo
from stereo_motion.io.messages.standard import make_header, make_image

FRAMES = 8
CAMERA = StereoCamera(50, 50, 31.5, 23.5, 0.25)
TOPICS = ("/stereo/left/image_rect", "/stereo/right/image_rect")
_MODES = rosbag2.CompressionMode
STORAGES = {
    "mcap": ("MCAP", _MODES.NONE),
    "mcap_zstd_chunks": ("MCAP", _MODES.STORAGE),
    "mcap_zstd_file": ("MCAP", _MODES.FILE),
    "sqlite": ("SQLITE3", _MODES.NONE),
    "sqlite_zstd_file": ("SQLITE3", _MODES.FILE),
    "sqlite_zstd_messages": ("SQLITE3", _MODES.MESSAGE),
    "ros1": None,
    "ros1_bz2": "BZ2",
    "ros1_lz4": "LZ4",
}
store = cache(get_typestore)


def image(frame, side, shape=(48, 64)):
    return np.random.default_rng([frame, side]).integers(0, 256, shape, np.uint8)


def stamp(frame):
    return 1_700_000_000 + frame / 8


def messages(frames=range(FRAMES), topics=TOPICS, camera=CAMERA, skew=0.0, shape=(48, 64)):
    """(topic, message) in the order of recording."""
    new = blank_factory(store(Stores.ROS2_HUMBLE))
    for frame in frames:
        for side, topic in enumerate(topics):
            header = make_header(new, stamp(frame) + side * skew, f"camera_{side}")
            if camera:
                info = infos_from_stereo(new, camera, shape[::-1])[side % 2]
                info.header = header
                yield topic.removesuffix("/compressed").rpartition("/")[0] + "/camera_info", info
            message = make_image(new, header, image(frame, side, shape))
            if topic.endswith("/compressed"):
                message = new("sensor_msgs/msg/CompressedImage")
                message.header, message.format = header, "mono8; png compressed "
                message.data = cv2.imencode(".png", image(frame, side, shape))[1].ravel()
            yield topic, message


def write(path, storage="mcap", content=None, received=None):
    ros1 = storage.startswith("ros1")
    if ros1:
        path = path.with_suffix(".bag")
        writer = rosbag1.Writer(path)
        if STORAGES[storage]:
            writer.set_compression(writer.CompressionFormat[STORAGES[storage]])
    else:
        plugin, mode = STORAGES[storage]
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[plugin])
        writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    types, connections = store(Stores.ROS2_HUMBLE), {}
    with writer:
        for order, (topic, message) in enumerate(messages() if content is None else content):
            kind = message.__msgtype__
            if topic not in connections:
                own = store(Stores.ROS1_NOETIC) if ros1 else types
                connections[topic] = writer.add_connection(topic, kind, typestore=own)
            data = types.serialize_cdr(message, kind)
            time = received[order] if received else order
            writer.write(connections[topic], time, types.cdr_to_ros1(data, kind) if ros1 else data)
    return path


def storage_file(path):
    return path if path.is_file() else next(f for f in path.iterdir() if f.suffix != ".yaml")


def assert_frames(recording, numbers=range(FRAMES), shape=(48, 64)):
    frames = list(recording)
    assert [frame[0] for frame in frames] == [stamp(number) for number in numbers]
    for number, (_, *pair) in zip(numbers, frames, strict=True):
        np.testing.assert_array_equal(pair, [image(number, side, shape) for side in (0, 1)])
