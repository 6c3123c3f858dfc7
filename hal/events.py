"""The event log, for the operator and the report."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hal.geometry import Pose


class Event(NamedTuple):
    time: float
    kind: str
    text: str
    pose: Pose


class Events:
    """Keeps the latest events, and passes every event to the listeners."""

    def __init__(self, stamp: Callable[[], tuple[float, Pose]]) -> None:
        self.listeners: list[Callable[[Event], None]] = []
        self._stamp = stamp
        self._latest: deque[Event] = deque(maxlen=2000)

    def add(self, kind: str, text: str) -> None:
        time, pose = self._stamp()
        event = Event(time, kind, text, pose)
        self._latest.append(event)
        for listener in self.listeners:
            listener(event)

    def __iter__(self) -> Iterator[Event]:
        return iter(self._latest)
