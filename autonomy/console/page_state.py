"""Everything that the page shows, by key. A browser is sent only the newest value of each."""

import asyncio
from typing import Any

import msgspec

EntryKey = tuple[str, str, str]  # robot ("" for the console), topic, and part ("" if it has none)

_BATCH = 256 << 10  # bytes of parts per message
_GONE = msgspec.Raw(b"null")


class PageState:
    """Not thread-safe. Values are JSON types, or bytes, which are sent as base64."""

    def __init__(self) -> None:
        self.entries: dict[EntryKey, msgspec.Raw] = {}
        self.readers: set[PageReader] = set()

    def put(self, key: EntryKey, value: Any) -> None:
        """A value of None removes the entry."""
        self.put_encoded(key, None if value is None else msgspec.Raw(msgspec.json.encode(value)))

    def put_encoded(self, key: EntryKey, value: msgspec.Raw | None) -> None:
        if value == self.entries.get(key):
            return
        if value is None:
            del self.entries[key]
        else:
            self.entries[key] = value
        self.changed(key)

    def changed(self, key: EntryKey) -> None:
        for reader in self.readers:
            reader.note(key)

    def clear(self, robot: str) -> None:
        for key in [key for key in self.entries if key[0] == robot]:
            self.put(key, None)


class PageReader:
    """The keys still to be sent to one browser. A slow browser cannot grow it beyond the state."""

    def __init__(self, page: PageState) -> None:
        self.has_changes = asyncio.Event()
        self._page, self._unsent = page, dict.fromkeys(page.entries)
        self._shown: set[EntryKey] = set()
        page.readers.add(self)
        self.has_changes.set()

    def note(self, key: EntryKey) -> None:
        if key in self._page.entries or key in self._shown:
            self._unsent[key] = None
            self.has_changes.set()
        else:
            self._unsent.pop(key, None)

    def take(self) -> list[tuple[str, str, str, msgspec.Raw]]:
        """The next batch. Status never waits behind a large map."""
        batch, room = [], _BATCH
        for key in list(self._unsent):
            if key[2] and room <= 0:
                continue
            del self._unsent[key]
            value = self._page.entries.get(key, _GONE)
            (self._shown.discard if value is _GONE else self._shown.add)(key)
            batch.append((*key, value))
            room -= len(value)
        if not self._unsent:
            self.has_changes.clear()
        return batch

    def close(self) -> None:
        self._page.readers.discard(self)
