"""Write a ROS 2 bag (MCAP or SQLite) without ROS."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from stereo_motion.errors import InputError
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.vision_types import ROS2_TYPES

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


def refuse_for_sqlite(path: Path) -> None:
    """`rosbags` opens the path as a URI, so with these signs it would write somewhere else."""
    if signs := sorted(set("?#%") & set(str(path))):
        raise InputError(f"{path}: an SQLite bag's path cannot hold {signs[0]}; choose another")


class BagWriter:
    """A context that writes messages, made by `new`, to a new folder."""

    def __init__(self, path: Path, sqlite: bool = False) -> None:
        self._path = path
        self._store = get_typestore(Stores.ROS2_JAZZY)
        for name, fields in ROS2_TYPES.items():
            self._store.register(get_types_from_msg(fields.replace(", ", "\n"), name))
        self.new = blank_factory(self._store)
        # Version 8 of the metadata is the newest that Humble plays.
        storage = StoragePlugin.SQLITE3 if sqlite else StoragePlugin.MCAP
        self._writer = Writer(path, version=8, storage_plugin=storage)
        self._connections: dict[str, interfaces.Connection] = {}

    def __enter__(self) -> "BagWriter":
        with self._storing():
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
        with self._storing():
            self._writer.write(self._connections[topic], max(round(stamp * 1e9), 0), data)

    def __exit__(self, *_: object) -> None:
        # The index is written after an error too, so that what was recorded plays.
        try:
            with self._storing():
                self._writer.close()
        except OSError:
            with suppress(OSError, sqlite3.Error):
                self._writer.abort()
            raise

    @contextmanager
    def _storing(self) -> Iterator[None]:
        """A full disk is an OSError with either storage."""
        try:
            yield
        except sqlite3.Error as error:
            raise OSError(None, str(error), str(self._path)) from None
