"""From a stream of bytes to whole frames, through garbage and however it is split."""

from collections.abc import Callable, Iterator
from typing import Protocol


class Counter(Protocol):
    rejected: int


class PacketFramer:
    """Frames that begin with a mark. The mark can occur in data, so a bad frame costs one byte.

    `size` is a frame's length; or a function of its first `header` bytes, 0 if they are absurd.
    """

    def __init__(
        self,
        counter: Counter,
        mark: bytes,
        size: int | Callable[[bytes], int],
        sound: Callable[[bytes], bool],
        header: int = 0,
    ) -> None:
        self._counter, self._mark, self._size, self._sound = counter, mark, size, sound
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
                if size and self._sound(frame := unread[at : at + size]):
                    frames.append(frame)
                    at, self._lost = at + size, False
                    continue
            self._counter.rejected += not self._lost
            found = unread.find(self._mark[:1], at + 1)
            at, self._lost = found if found > 0 else len(unread), True
        self._unread = unread[at:]
        return frames


class Lines:
    """Frames that end with a mark, which is dropped."""

    def __init__(self, counter: Counter, end: bytes, longest: int = 256) -> None:
        self._counter, self._end, self._longest = counter, end, longest
        self._unread = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        *lines, self._unread = (self._unread + data).split(self._end)
        if len(self._unread) > 2 * self._longest:
            self._unread = self._unread[-self._longest :]
            self._counter.rejected += 1
        return filter(None, lines)
