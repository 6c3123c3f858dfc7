"""Reads bags sequentially, without the index that a crashed recorder fails to write.

rosbags refuses such bags. Each reader yields the intact records, and may then raise any exception.
"""

import bz2
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from autonomy.logs.files import zstd

_LARGEST_RECORD = 1 << 28  # bytes; a greater length is damage
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
_MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = 3, 4, 5, 6


class RawRecord(NamedTuple):
    topic: str
    type: str
    received: int  # ns
    data: bytes


def ros1_records(path: Path) -> Iterator[RawRecord]:
    connections: dict[bytes, tuple[str, str]] = {}

    def walk(file: BinaryIO) -> Iterator[RawRecord]:
        while length := file.read(4):
            header = _ros1_fields(_read(file, int.from_bytes(length, "little")))
            size = _number(file, 4)
            if header["op"] == _ROS1_CHUNK:
                compression = header["compression"].decode()
                if compression != "none":  # a chunk that was never closed has no size
                    data = file.read(min(size or _LARGEST_RECORD, _LARGEST_RECORD))
                    yield from walk(_decompressed(data, compression))
                continue  # a plain chunk's records simply follow
            data = _read(file, size)
            if header["op"] == _ROS1_CONNECTION:
                kind = _ros1_fields(data)["type"].decode().replace("/", "/msg/")
                connections[header["conn"]] = header["topic"].decode(), kind
            elif header["op"] == _ROS1_MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header["time"])
                yield RawRecord(*connections[header["conn"]], seconds * 10**9 + nanoseconds, data)

    with path.open("rb") as file:
        file.readline(16)
        yield from walk(file)


def mcap_records(path: Path) -> Iterator[RawRecord]:
    schemas: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}

    def walk(file: BinaryIO) -> Iterator[RawRecord]:
        while operation := file.read(1):
            size = _number(file, 8)
            if operation[0] == _MCAP_CHUNK:
                _read(file, 28)  # times, size and checksum
                compression, size = _text(file), _number(file, 8)
                if compression:
                    data = file.read(min(size, _LARGEST_RECORD))
                    yield from walk(_decompressed(data, compression))
                continue
            body = BytesIO(_read(file, size))
            if operation[0] == _MCAP_SCHEMA:
                key = _number(body, 2)
                schemas[key] = _text(body)
            elif operation[0] == _MCAP_CHANNEL:
                key, schema = _number(body, 2), _number(body, 2)
                channels[key] = _text(body), schemas.get(schema, "")
            elif operation[0] == _MCAP_MESSAGE:
                key, _, received, _ = struct.unpack("<HIQQ", body.read(22))
                yield RawRecord(*channels[key], received, body.read())

    with path.open("rb") as file:
        file.seek(8)
        yield from walk(file)


def sqlite_records(path: Path) -> Iterator[RawRecord]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # accept a file shorter than it claims
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        rows = database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id")
        for topic, received, data in rows:
            name, kind = topics[topic]
            yield RawRecord(name, kind, received, data)


def _decompressed(data: bytes, compression: str) -> BinaryIO:
    """Decompress as much as possible, even if the end is missing."""
    from lz4.frame import LZ4FrameDecompressor

    kinds = {"bz2": bz2.BZ2Decompressor, "lz4": LZ4FrameDecompressor, "zstd": zstd.ZstdDecompressor}
    return BytesIO(kinds[compression]().decompress(data))


def _ros1_fields(header: bytes) -> dict[str, bytes]:
    fields, file = {}, BytesIO(header)
    while file.tell() < len(header):
        name, _, value = _read(file, _number(file, 4)).partition(b"=")
        fields[name.decode()] = value
    return fields


def _read(file: BinaryIO, size: int) -> bytes:
    data = file.read(min(size, _LARGEST_RECORD))
    if len(data) < size:
        raise EOFError
    return data


def _number(file: BinaryIO, size: int) -> int:
    return int.from_bytes(_read(file, size), "little")


def _text(file: BinaryIO) -> str:
    return _read(file, _number(file, 4)).decode()
