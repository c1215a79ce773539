"""Read a bag file from its start, with no index: what a crash leaves behind has none."""

import bz2
import io
import sqlite3
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD_BYTES = 1024**3

_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"zstd": zstd.ZstdDecompressor,
    b"lz4": lz4.frame.LZ4FrameDecompressor,
    b"bz2": bz2.BZ2Decompressor,
}
_SQLITE_MAGIC = b"SQLite format 3\0"
_MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = 3, 4, 5, 6
_MCAP_ENDS = (2, 15)  # footer, end of data
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CHUNK_INFO, _ROS1_CONNECTION = b"\2", b"\5", b"\6", b"\7"


class Topic(NamedTuple):
    """A topic's name, its type in ROS 2's spelling, and whether its bytes are ROS 1's."""

    name: str
    type: str
    ros1: bool


class Entry(NamedTuple):
    """A serialized message, and when the recorder received it, in nanoseconds."""

    topic: Topic
    received: int
    data: bytes


Messages = Iterator[Entry]


def decompress(method: bytes, data: bytes) -> bytes:
    """As much as can be unpacked of `data`, which may be cut off."""
    if method in (b"", b"none"):
        return data
    return _DECOMPRESSORS[method]().decompress(data, max_length=MAX_RECORD_BYTES)


def scan(path: Path) -> Messages:
    """Every whole message in file order; then an exception, if the file is not whole."""
    with open(path, "rb") as file:
        magic = file.read(8)
        if magic == b"\x89MCAP0\r\n":
            yield from _mcap(file)
        elif magic + file.read(5) == b"#ROSBAG V2.0\n":
            yield from _ros1(file)
        else:
            yield from _sqlite(path)


def _read(file: BinaryIO, size: int, partly: bool = False) -> bytes:
    data = file.read(size) if size <= MAX_RECORD_BYTES else b""
    if len(data) < size and not partly:
        raise EOFError
    return data


def _sized(file: BinaryIO, partly: bool = False) -> bytes:
    return _read(file, int.from_bytes(_read(file, 4), "little"), partly)


def _ros2_spelling(name: bytes) -> str:
    package, *_, message = name.decode().split("/") if b"/" in name else ("", "")
    return f"{package}/msg/{message}"


def _mcap_records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, BinaryIO]]:
    while head := file.read(9):
        kind, size = struct.unpack("<BQ", head)
        if kind == 0:  # a file system pads what it had not written yet with zeros
            raise EOFError
        body = io.BytesIO(_read(file, size, partly=kind == _MCAP_CHUNK))
        if kind == _MCAP_CHUNK and not in_chunk:
            body.seek(28)
            method = _sized(body)
            yield from _mcap_records(io.BytesIO(decompress(method, body.read()[8:])), True)
        else:
            yield kind, body


def _mcap(file: BinaryIO) -> Messages:
    types: dict[bytes, str] = {}
    topics: dict[bytes, Topic] = {}
    for kind, body in _mcap_records(file):
        key = body.read(2)
        if kind == _MCAP_SCHEMA:
            types[key] = _ros2_spelling(_sized(body))
        elif kind == _MCAP_CHANNEL:
            schema, name, encoding = body.read(2), _sized(body), _sized(body)
            topics[key] = Topic(name.decode(), types.get(schema, ""), encoding == b"ros1")
        elif kind == _MCAP_MESSAGE:
            _, received, _ = struct.unpack("<IQQ", body.read(20))
            yield Entry(topics[key], received, body.read())
        elif kind in _MCAP_ENDS:
            return
    raise EOFError


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    file, fields = io.BytesIO(data), {}
    while file.tell() < len(data):
        name, _, value = _sized(file).partition(b"=")
        fields[name] = value
    return fields


def _ros1_records(
    file: BinaryIO, in_chunk: bool = False
) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    while length := file.read(4):
        header = _ros1_fields(_read(file, int.from_bytes(length, "little")))
        is_chunk = header[b"op"] == _ROS1_CHUNK and not in_chunk
        data = _sized(file, partly=is_chunk)
        if is_chunk:
            yield from _ros1_records(io.BytesIO(decompress(header[b"compression"], data)), True)
        else:
            yield header, data


def _ros1(file: BinaryIO) -> Messages:
    topics: dict[bytes, Topic] = {}
    for header, data in _ros1_records(file):
        if header[b"op"] == _ROS1_CONNECTION:
            kind = _ros2_spelling(_ros1_fields(data)[b"type"])
            topics[header[b"conn"]] = Topic(header[b"topic"].decode(), kind, True)
        elif header[b"op"] == _ROS1_MESSAGE:
            whole, part = struct.unpack("<II", header[b"time"])
            yield Entry(topics[header[b"conn"]], whole * 10**9 + part, data)
        elif header[b"op"] == _ROS1_CHUNK_INFO:
            return
    raise EOFError


def is_unusual_sqlite(path: Path) -> bool:
    """Whether this is a database that only `scan` reads safely.

    Any column of SQLite may hold any type, and a view may run for ever.
    """
    with open(path, "rb") as file:
        if file.read(len(_SQLITE_MAGIC)) != _SQLITE_MAGIC:
            return False
    if _has_write_ahead_log(path):
        return True
    no_text = "SELECT 1 FROM topics WHERE typeof(name) != 'text' OR typeof(type) != 'text'"
    with _database(path) as database:
        return bool(_views(database) or database.execute(no_text).fetchone())


def _has_write_ahead_log(path: Path) -> bool:
    """Whether a recorder died with messages still in SQLite's side file."""
    log = path.with_name(path.name + "-wal")
    return log.is_file() and log.stat().st_size > 0


@contextmanager
def _database(path: Path) -> Iterator[sqlite3.Connection]:
    mode = "mode=ro" if _has_write_ahead_log(path) else "immutable=1"
    uri = f"{path.absolute().as_uri()}?{mode}"
    with closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as database:
        database.text_factory = lambda data: data.decode(errors="replace")
        database.execute("PRAGMA writable_schema=ON")  # or a file that is too short is refused
        yield database


def _views(database: sqlite3.Connection) -> set[str]:
    rows = database.execute("SELECT lower(name) FROM sqlite_master WHERE type = 'view'")
    return {name for (name,) in rows}


def _sqlite(path: Path) -> Messages:
    with _database(path) as database:
        if _views(database) & {"topics", "messages"}:
            raise sqlite3.DatabaseError("its topics and messages must be tables")
        # Joining a value to '' makes text of a blob or a number.
        rows = database.execute(
            "SELECT id, ifnull(name || '', ''), ifnull(type || '', '') FROM topics"
        )
        topics = {key: Topic(name, kind, False) for key, name, kind in rows}
        # One query a row: a cursor reads ahead, and would lose the last whole row to the next.
        query = (
            "SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id LIMIT 1"
        )
        key = -1
        while row := database.execute(query, (key,)).fetchone():
            key = row[0]
            yield Entry(topics[row[1]], int(row[2]), row[3])
