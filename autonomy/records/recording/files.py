"""MCAP files of JSON messages: written off the loop, bounded, and read even if cut short."""

import contextlib
import json
import queue
import struct
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

import msgspec
import zstandard
from mcap import records
from mcap.exceptions import McapError
from mcap.stream_reader import StreamReader
from mcap.writer import Writer

from autonomy.records.recording.foxglove import Message, schema_of
from hal.errors import InputError
from hal.loop_rate import lower_thread_priority

FORMAT = 1
PART_BYTES, MOST_PARTS = 256 << 20, 4
HEADER = "/backtrail/header"

_BACKLOG = 1000  # ticks
_CHUNK = 1.0  # s: a crash loses this much
_LARGEST_RECORD = 1 << 29


class RecordedMessage(NamedTuple):
    topic: str
    schema: str
    make: Callable[[], Message]  # called off the loop, so it must hold only what never changes


_Ticks = list[tuple[float, list[RecordedMessage]]]


def part_path(first: Path, number: int) -> Path:
    return first.with_suffix(f".{number}{first.suffix}") if number else first


class Spool:
    """The first part is always kept, since a replay begins there, and so are the latest."""

    def __init__(self, path: Path, header: Callable[[], Message], patient: bool) -> None:
        """If `patient`, `write` waits for each chunk. If not, a slow disk ends the recording."""
        self.failure = ""  # why the recording has stopped
        self.part = 0
        self._path, self._header, self._patient = path, header, patient
        self._batch: _Ticks = []
        self._queue: queue.Queue[_Ticks | None] = queue.Queue(_BACKLOG)
        self._written = threading.Semaphore(0)
        self._file: IO[bytes] | None = None
        self._flushed = 0.0
        self._thread = threading.Thread(target=self._work, name="backtrail-recorder", daemon=True)
        self._thread.start()

    def write(self, time: float, entries: list[RecordedMessage]) -> None:
        self._batch.append((time, entries))
        if not self._patient or time - self._flushed >= _CHUNK:
            self._hand_over()

    def close(self) -> None:
        if self._thread.is_alive():
            self._hand_over()
            self._queue.put(None)
            self._thread.join()

    def _hand_over(self) -> None:
        batch, self._batch = self._batch, []
        if batch and not self.failure:
            try:
                self._queue.put_nowait(batch)
            except queue.Full:
                self.failure = "the disk cannot keep up"
            if self._patient:  # to tick meanwhile is slower, as both would want the interpreter
                self._written.acquire()

    def _work(self) -> None:
        ended = False
        lower_thread_priority()
        try:
            for stale in self._path.parent.glob(f"{self._path.stem}.[0-9]*{self._path.suffix}"):
                stale.unlink()
            self._open(0.0)
            while batch := self._queue.get():
                for time, entries in batch:
                    self._put_tick(time, entries)
                if self._patient:
                    self._written.release()
            ended = True
            self._writer.finish()  # type: ignore[no-untyped-call]
        except Exception as error:  # whatever it is, it must not reach the robot
            self.failure = str(getattr(error, "strerror", None) or repr(error)).lower()
            self._written.release()
            while not ended and self._queue.get():
                pass
        with contextlib.suppress(OSError):
            if self._file:
                self._file.close()

    def _put_tick(self, time: float, entries: list[RecordedMessage]) -> None:
        assert self._file
        if time - self._flushed >= _CHUNK:
            self._flushed = time
            self._writer.flush()  # type: ignore[no-untyped-call]
            if self._file.tell() > PART_BYTES:
                self._writer.finish()  # type: ignore[no-untyped-call]
                self._file.close()
                self.part += 1
                if self.part >= MOST_PARTS:
                    part_path(self._path, self.part - MOST_PARTS + 1).unlink(missing_ok=True)
                self._open(time)
        for entry in entries:
            self._put(time, entry)

    def _open(self, time: float) -> None:
        self._file = part_path(self._path, self.part).open("wb")
        self._writer, self._channels = Writer(self._file), dict[str, int]()
        self._flushed = time
        self._writer.start(library="backtrail")
        self._put(
            time,
            RecordedMessage(
                HEADER,
                "backtrail.Header",
                lambda: {"format": FORMAT, "part": self.part} | self._header(),
            ),
        )
        self._writer.flush()  # type: ignore[no-untyped-call]

    def _put(self, time: float, entry: RecordedMessage) -> None:
        nanoseconds = round(time * 1e9)
        message = {
            "timestamp": dict(zip(("sec", "nsec"), divmod(nanoseconds, 10**9), strict=True))
        } | entry.make()
        if entry.topic not in self._channels:
            regular = not entry.topic.startswith("/backtrail/")
            schema = json.dumps(
                schema_of(message) if regular else {"type": "object", "properties": {}}
            )
            number = self._writer.register_schema(entry.schema, "jsonschema", schema.encode())
            self._channels[entry.topic] = self._writer.register_channel(entry.topic, "json", number)
        self._writer.add_message(
            self._channels[entry.topic], nanoseconds, msgspec.json.encode(message), nanoseconds
        )


class Recording:
    """Iterating gives each message's topic, time and content, through the parts that follow on."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.shortfall = ""  # once it has been read: why it ends early, if it does
        first = next(self._read(path), None)
        if first is None or first[0] != HEADER:
            raise InputError("this is not a Backtrail recording, or nothing of it is whole", path)
        self.header: Message = first[2]
        if self.header.get("format") != FORMAT:
            cause = f"this version cannot read a recording of format {self.header.get('format')}"
            raise InputError(cause, path, hint="A later format needs a later Backtrail.")

    def __iter__(self) -> Iterator[tuple[str, float, Message]]:
        self.shortfall, number = "", 0
        while not self.shortfall and part_path(self.path, number).is_file():
            yield from self._read(part_path(self.path, number))
            number += 1
        if (
            not self.shortfall
            and any(self.path.parent.glob(f"{self.path.stem}.[0-9]*{self.path.suffix}"))
            and number == 1
        ):
            self.shortfall = "the parts that followed were dropped to save room"

    def _read(self, path: Path) -> Iterator[tuple[str, float, Message]]:
        topics: dict[int, str] = {}
        try:
            with path.open("rb") as file:
                for record in StreamReader(
                    file, validate_crcs=True, record_size_limit=_LARGEST_RECORD
                ).records:
                    if isinstance(record, records.Channel):
                        topics[record.id] = record.topic
                    elif isinstance(record, records.Message):
                        yield (
                            topics[record.channel_id],
                            record.log_time / 1e9,
                            msgspec.json.decode(record.data),
                        )
        except OSError as error:
            raise InputError(f"cannot read the file: {str(error.strerror).lower()}", path) from None
        except (
            McapError,
            struct.error,
            zstandard.ZstdError,
            msgspec.DecodeError,
            ValueError,
            KeyError,
        ):
            self.shortfall = "it was cut short"
