"""Write a ROS 2 bag (MCAP) without ROS."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from stereo_motion.io.messages.blank import blank_factory

# The fields of vision_msgs 4 (Humble and later), which `rosbags` does not carry.
_VISION_MSGS = {
    "ObjectHypothesis": "string class_id; float64 score",
    "ObjectHypothesisWithPose": (
        "vision_msgs/ObjectHypothesis hypothesis; geometry_msgs/PoseWithCovariance pose"
    ),
    "BoundingBox3D": "geometry_msgs/Pose center; geometry_msgs/Vector3 size",
    "Detection3D": (
        "std_msgs/Header header; vision_msgs/ObjectHypothesisWithPose[] results; "
        "vision_msgs/BoundingBox3D bbox; string id"
    ),
    "Detection3DArray": "std_msgs/Header header; vision_msgs/Detection3D[] detections",
}
_UNSET = interfaces.QosTime(0, 0)
_LATCHED = interfaces.Qos(
    interfaces.QosHistory.KEEP_LAST,
    1,
    interfaces.QosReliability.RELIABLE,
    interfaces.QosDurability.TRANSIENT_LOCAL,
    _UNSET,
    _UNSET,
    interfaces.QosLiveliness.AUTOMATIC,
    _UNSET,
    False,
)


class BagWriter:
    """A context that writes messages, made by `new`, to a new folder."""

    def __init__(self, path: Path) -> None:
        self._store = get_typestore(Stores.ROS2_JAZZY)
        for name, fields in _VISION_MSGS.items():
            definition = fields.replace("; ", "\n")
            self._store.register(get_types_from_msg(definition, f"vision_msgs/msg/{name}"))
        self.new = blank_factory(self._store)
        # Version 8 of the metadata is the newest that Humble plays.
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
        self._connections: dict[str, interfaces.Connection] = {}

    def __enter__(self) -> "BagWriter":
        self._writer.open()
        return self

    def write(self, topic: str, stamp: float, message: Any) -> None:
        """Add a message, recorded at `stamp` seconds."""
        kind = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic,
                kind,
                typestore=self._store,
                offered_qos_profiles=[_LATCHED] if topic == "/tf_static" else [],
            )
        data = self._store.serialize_cdr(message, kind)
        self._writer.write(self._connections[topic], max(round(stamp * 1e9), 0), data)

    def __exit__(self, *_: object) -> None:
        # The index is written after an error too, so that what was recorded plays.
        try:
            self._writer.close()
        except OSError:
            with suppress(OSError):
                self._writer.abort()
            raise
