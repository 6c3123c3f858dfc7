"""A transport, with the thread that listens to it and the cap on what goes out."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable
from typing import NamedTuple, Protocol

from autonomy.link.packets import LARGEST, OVERHEAD, DroppedError

Clock = Callable[[], float]

ROBOT_SHARE, STATION_SHARE = 0.55, 0.45  # of the bandwidth, since a radio is one channel

_BURST = 0.1  # s of bandwidth that may be saved up, and that one packet may take
_SMALLEST_ROOM, _LARGEST_ROOM = 80, 960  # bytes; the rest is for acknowledgements and a joystick
_BRISKEST_PULSE = 0.2  # s


class Transport(Protocol):
    """Carries whole packets, or loses them."""

    name: str
    bandwidth: float  # bit/s, for both ways together
    overhead: int  # bytes that it adds to a packet
    lockstep: bool  # whether it is polled, with no thread

    def send(self, packet: bytes, address: Hashable) -> None:
        """Never waits or raises. With no address, to whom it was set up to call."""

    def receive(self) -> tuple[bytes, Hashable] | None:
        """A packet and its sender. Unless in lock-step, it waits a little for one."""

    def close(self) -> None: ...


class Channel:
    def __init__(self, transport: Transport, share: float, clock: Clock, rank: int) -> None:
        self.transport, self.rank = transport, rank  # the lowest that works is used
        self.rate = transport.bandwidth * share / 8  # bytes a second
        self.room = int(min(max(self.rate * _BURST, _SMALLEST_ROOM), _LARGEST_ROOM))
        pulse = (OVERHEAD + transport.overhead + 15) * 8 / transport.bandwidth / STATION_SHARE
        self.pulse = max(pulse, _BRISKEST_PULSE)  # s between signs of life
        self._clock, self._credit, self._counted = clock, 1.0, clock()

    @property
    def credit(self) -> float:
        """Bytes that may be sent now. A packet may overdraw it, and the next then waits."""
        now = self._clock()
        self._credit = min(self._credit + (now - self._counted) * self.rate, self.rate * _BURST)
        self._counted = now
        return self._credit

    def send(self, packet: bytes, address: Hashable) -> None:
        self._credit = self.credit - len(packet) - self.transport.overhead
        self.transport.send(packet, address)


class Route(NamedTuple):
    line: Channel
    address: Hashable = None


class Channels(list[Channel]):
    """Listens to every transport, so that a flood is thrown away off the loop."""

    def __init__(
        self,
        transports: list[Transport],
        share: float,
        clock: Clock,
        admit: Callable[[bytes, Route], None],
    ) -> None:
        super().__init__(Channel(one, share, clock, rank) for rank, one in enumerate(transports))
        self.dropped: Counter[str] = Counter()
        self._admit, self._closing = admit, threading.Event()
        self._threads = [
            threading.Thread(target=self._listen, args=[line], name="backtrail-link", daemon=True)
            for line in self
            if not line.transport.lockstep
        ]

    def listen(self) -> None:
        for thread in self._threads:
            thread.start()

    def poll(self) -> None:
        for line in self:
            while line.transport.lockstep and self._take_one(line):
                pass

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join(2.0)  # python-can times its reads by the wall clock, which may step
        for line in self:
            line.transport.close()

    def _listen(self, line: Channel) -> None:
        while not self._closing.is_set():
            self._take_one(line)

    def _take_one(self, line: Channel) -> bool:
        if (received := line.transport.receive()) is None:
            return False
        packet, address = received
        try:
            if not OVERHEAD < len(packet) <= LARGEST:
                raise DroppedError("oversized" if len(packet) > LARGEST else "malformed")
            self._admit(packet, Route(line, address))
        except DroppedError as why:
            self.dropped[str(why)] += 1
        return True
