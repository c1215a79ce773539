"""A bag's topics and messages, however it is stored."""

import os
import re
import shutil
import struct
import tempfile
import weakref
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import read_text
from stereo_motion.io.messages.packets import PACKET_TYPE
from stereo_motion.io.messages.vision_types import ROS1_TYPES, ROS2_TYPES
from stereo_motion.io.recordings.bags import scan
from stereo_motion.io.recordings.bags.scan import Entry, Messages, Topic

_MAX_METADATA_BYTES = 16 * 1024**2
_LISTED_FILE = re.compile(r"^ *- ([^:\n]+\.(?:mcap|db3)(?:\.zstd)?)$", re.MULTILINE)
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MORE_TYPES = {
    "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
    "tf/msg/tfMessage": "geometry_msgs/TransformStamped[] transforms",
    PACKET_TYPE: "std_msgs/Header header, int32 width, int32 height, string encoding, "
    "uint64 pts, uint8 flags, bool is_bigendian, uint8[] data",
}


class _File:
    """One storage file: through its index where it has a good one, and otherwise by scanning.

    The readers raise all sorts of errors on a damaged file, hence the broad handlers.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.whole = path, True
        self.counts: Counter[Topic] = Counter()
        self._ros1 = ".bag" in path.suffixes[-2:]
        self._indexed = False
        with suppress(Exception):
            self._indexed = not scan.is_unusual_sqlite(path) and self._read_index()
        if not self._indexed:
            self.counts.clear()
            try:
                self.counts.update(entry.topic for entry in scan.scan(path))
            except Exception:
                self.whole = False

    def _read_index(self) -> bool:
        """Count the messages, and say whether the index can be used."""
        with self._reader() as reader:
            for each in reader.connections:
                self.counts[Topic(each.topic, each.msgtype, self._ros1)] += each.msgcount
            # `rosbags` refuses an MCAP without chunks whose messages are slightly out of order.
            return bool(getattr(getattr(reader, "storage", None), "chunks", True))

    def _reader(self) -> Any:
        return (rosbag1 if self._ros1 else rosbag2).Reader(self.path)

    def messages(self, names: Collection[str]) -> Messages:
        if not any(topic.name in names for topic in +self.counts):
            return
        if not self._indexed:
            whole = islice(scan.scan(self.path), self.counts.total())
            yield from (entry for entry in whole if entry.topic.name in names)
            return
        try:
            with self._reader() as reader:
                wanted = [each for each in reader.connections if each.topic in names]
                for each, received, data in reader.messages(wanted):
                    yield Entry(Topic(each.topic, each.msgtype, self._ros1), int(received), data)
        except Exception as error:
            raise InputError(
                f"{self.path}: is damaged ({error}); copy it again, or repair it with "
                "'mcap recover' or 'rosbag reindex'"
            ) from None


class Bag:
    """Storage files in time order, as one bag. metadata.yaml is not needed."""

    def __init__(self, path: Path, files: Sequence[Path]) -> None:
        self.path = path
        self.notes = _missing_files(path)
        self._files = [_File(self._unpacked(file)) for file in files]
        counts = sum((file.counts for file in self._files), Counter[Topic]())
        self.types = {topic.name: topic.type for topic in counts}
        self.counts = {topic.name: count for topic, count in counts.items()}
        for given, file in zip(files, self._files, strict=True):
            if not file.whole:
                self.notes.append(
                    f"{given} is cut off or damaged; the {file.counts.total()} messages before "
                    "that point are read"
                )
        if not counts:
            whole = all(file.whole for file in self._files)
            cause = "holds no messages" if whole else "is not a bag, or is cut off at its start"
            raise InputError(f"{path}: {cause}; record or copy it again")

    def messages(self, names: Collection[str]) -> Messages:
        """The serialized messages of those topics, in the order of recording."""
        for file in self._files:
            yield from file.messages(names)

    def first(self, name: str, kind: str | None = None) -> Any:
        """The first message of a topic, which must be of the type `kind` if that is given."""
        if kind and self.types[name] != kind:
            raise InputError(f"{name} is of the type {self.types[name]}, not {kind}")
        for entry in self.messages([name]):
            return self.read(entry)
        raise InputError(
            f"{self.path}: the index lists {name}, but it has no message; copy it again"
        )

    def read(self, entry: Entry) -> Any:
        """A standard message out of its bytes."""
        topic, _, data = entry
        try:
            if topic.ros1 and topic.type == "sensor_msgs/msg/Image":
                data = _without_tail(data)
            if topic.ros1:
                return _types(Stores.ROS1_NOETIC).deserialize_ros1(data, topic.type)
            if data[:4] == _ZSTD_MAGIC:
                data = scan.decompress(b"zstd", data)
            return _types(Stores.ROS2_HUMBLE).deserialize_cdr(data, topic.type)
        except Exception:
            raise InputError(
                f"{self.path}: a message on {topic.name} is damaged, and no valid {topic.type}"
            ) from None

    def _unpacked(self, path: Path) -> Path:
        if path.suffix != ".zstd":
            return path
        folder = tempfile.mkdtemp(prefix="stereo_motion_")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        unpacked = Path(folder, path.stem)
        with (
            scan.zstd.open(path) as source,
            open(unpacked, "wb") as target,
            suppress(EOFError, scan.zstd.ZstdError),  # what came out is then read as cut off
        ):
            shutil.copyfileobj(source, target)
        return unpacked


def _without_tail(image: bytes) -> bytes:
    """A ROS 1 Image up to the end of its pixels. The RealSense SDK appends a depth unit."""
    end = 0
    for fixed in (12, 8, 5):  # bytes before the frame's name, the encoding and the pixels
        end += fixed + 4 + struct.unpack_from("<I", image, end + fixed)[0]
    return image[:end] if len(image) == end + 4 else image


def _missing_files(folder: Path) -> list[str]:
    """A note on the parts of a split bag that were not copied with it."""
    try:
        metadata = read_text(folder / "metadata.yaml", _MAX_METADATA_BYTES)
    except InputError:
        return []
    listed = (item.strip().rpartition("/")[2] for item in _LISTED_FILE.findall(metadata))
    missing = [name for name in listed if not os.path.exists(folder / name)]
    return [f"{folder} lacks {', '.join(missing[:5])}, which its metadata lists"] if missing else []


@cache
def _types(store: Stores) -> Any:
    types = get_typestore(store)
    more = _MORE_TYPES | (ROS1_TYPES if store == Stores.ROS1_NOETIC else ROS2_TYPES)
    for name, fields in more.items():
        if name not in types.types:
            types.register(get_types_from_msg(fields.replace(", ", "\n"), name))
    return types
