"""Splits a byte stream into frames, skipping garbage, however the reads are divided."""

from collections.abc import Callable, Iterator
from typing import Protocol


class RejectCounter(Protocol):
    rejected: int


class PacketFramer:
    """Frames that begin with a marker. It can occur in data, so a bad frame skips only one byte.

    `size` is a frame's length, or a function of its first `header` bytes that gives 0 if invalid.
    """

    def __init__(
        self,
        counter: RejectCounter,
        mark: bytes,
        size: int | Callable[[bytes], int],
        is_valid: Callable[[bytes], bool],
        header: int = 0,
    ) -> None:
        self._counter, self._mark, self._size, self._is_valid = counter, mark, size, is_valid
        self._header = max(header, len(mark))
        self._unread, self._lost = b"", False

    def feed(self, data: bytes) -> list[bytes]:
        unread, at, frames = self._unread + data, 0, []
        while len(unread) - at >= self._header:
            if unread.startswith(self._mark, at):
                head = unread[at : at + self._header]
                size = self._size if isinstance(self._size, int) else self._size(head)
                if len(unread) - at < size:
                    break
                if size and self._is_valid(frame := unread[at : at + size]):
                    frames.append(frame)
                    at, self._lost = at + size, False
                    continue
            self._counter.rejected += not self._lost
            found = unread.find(self._mark[:1], at + 1)
            at, self._lost = found if found > 0 else len(unread), True
        self._unread = unread[at:]
        return frames


class Lines:
    """Frames that end with a delimiter, which is dropped."""

    def __init__(self, counter: RejectCounter, end: bytes, longest: int = 256) -> None:
        self._counter, self._end, self._longest = counter, end, longest
        self._unread = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        *lines, self._unread = (self._unread + data).split(self._end)
        if len(self._unread) > 2 * self._longest:
            self._unread = self._unread[-self._longest :]
            self._counter.rejected += 1
        return filter(None, lines)
