"""Everything that the page shows, by key. A browser is sent only the newest value of each."""

import asyncio
from typing import Any

import msgspec

Key = tuple[str, str, str]  # a robot, or "" for the console; a topic; and a part, if it has many

_BATCH = 256 << 10  # bytes of parts that go in one message
_GONE = msgspec.Raw(b"null")


class PageState:
    """For one thread. A value is anything that JSON holds, with bytes as base64."""

    def __init__(self) -> None:
        self.entries: dict[Key, msgspec.Raw] = {}
        self.readers: set[Reader] = set()

    def put(self, key: Key, value: Any) -> None:
        """None takes it down."""
        self.put_encoded(key, None if value is None else msgspec.Raw(msgspec.json.encode(value)))

    def put_encoded(self, key: Key, value: msgspec.Raw | None) -> None:
        if value == self.entries.get(key):
            return
        if value is None:
            del self.entries[key]
        else:
            self.entries[key] = value
        self.changed(key)

    def changed(self, key: Key) -> None:
        for reader in self.readers:
            reader.note(key)

    def clear(self, robot: str) -> None:
        for key in [key for key in self.entries if key[0] == robot]:
            self.put(key, None)


class Reader:
    """One browser's place. However slow that is, this holds no more than the board's keys."""

    def __init__(self, board: PageState) -> None:
        self.stirred = asyncio.Event()
        self._board, self._unsent = board, dict.fromkeys(board.entries)
        self._shown: set[Key] = set()
        board.readers.add(self)
        self.stirred.set()

    def note(self, key: Key) -> None:
        if key in self._board.entries or key in self._shown:
            self._unsent[key] = None
            self.stirred.set()
        else:
            self._unsent.pop(key, None)

    def take(self) -> list[tuple[str, str, str, msgspec.Raw]]:
        """The next batch. Status never waits behind a large map."""
        batch, room = [], _BATCH
        for key in list(self._unsent):
            if key[2] and room <= 0:
                continue
            del self._unsent[key]
            value = self._board.entries.get(key, _GONE)
            (self._shown.discard if value is _GONE else self._shown.add)(key)
            batch.append((*key, value))
            room -= len(value)
        if not self._unsent:
            self.stirred.clear()
        return batch

    def close(self) -> None:
        self._board.readers.discard(self)
