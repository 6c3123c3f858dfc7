"""Wraps each transport with a receiving thread and a rate limit on sending."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable
from typing import NamedTuple, Protocol

from autonomy.link.packets import LARGEST, OVERHEAD, DroppedError

Clock = Callable[[], float]

ROBOT_SHARE, STATION_SHARE = 0.55, 0.45  # of the bandwidth, which both directions share

_BURST = 0.1  # s of bandwidth that may be saved up, or used by one packet
_SMALLEST_ROOM, _LARGEST_ROOM = 80, 960  # bytes of fragments; acks and a joystick are extra
_SHORTEST_HEARTBEAT = 0.2  # s


class Transport(Protocol):
    """Carries whole packets, or loses them."""

    name: str
    bandwidth: float  # bit/s, for both ways together
    overhead: int  # bytes that it adds to a packet
    lockstep: bool  # whether it is polled, with no thread

    def send(self, packet: bytes, address: Hashable) -> None:
        """Never blocks or raises. With no address, it sends to its configured peer."""

    def receive(self) -> tuple[bytes, Hashable] | None:
        """Return a packet and its sender. Unless in lock-step, wait briefly for one."""

    def close(self) -> None: ...


class Channel:
    def __init__(self, transport: Transport, share: float, clock: Clock, rank: int) -> None:
        self.transport, self.rank = transport, rank  # the working channel of lowest rank is used
        self.rate = transport.bandwidth * share / 8  # bytes a second
        self.room = int(min(max(self.rate * _BURST, _SMALLEST_ROOM), _LARGEST_ROOM))
        heartbeat = (OVERHEAD + transport.overhead + 15) * 8 / transport.bandwidth / STATION_SHARE
        self.heartbeat = max(heartbeat, _SHORTEST_HEARTBEAT)  # s between keep-alive packets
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


class LinkRoute(NamedTuple):
    channel: Channel
    address: Hashable = None


class Channels(list[Channel]):
    """Receives on every transport, in threads, so that a flood is dropped off the control loop."""

    def __init__(
        self,
        transports: list[Transport],
        share: float,
        clock: Clock,
        admit: Callable[[bytes, LinkRoute], None],
    ) -> None:
        super().__init__(Channel(one, share, clock, rank) for rank, one in enumerate(transports))
        self.dropped: Counter[str] = Counter()
        self._admit, self._closing = admit, threading.Event()
        self._threads = [
            threading.Thread(target=self._listen, args=[one], name="backtrail-link", daemon=True)
            for one in self
            if not one.transport.lockstep
        ]

    def listen(self) -> None:
        for thread in self._threads:
            thread.start()

    def poll(self) -> None:
        for channel in self:
            while channel.transport.lockstep and self._take_one(channel):
                pass

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join(2.0)  # python-can times its reads by the wall clock, which may step
        for channel in self:
            channel.transport.close()

    def _listen(self, channel: Channel) -> None:
        while not self._closing.is_set():
            self._take_one(channel)

    def _take_one(self, channel: Channel) -> bool:
        if (received := channel.transport.receive()) is None:
            return False
        packet, address = received
        try:
            if not OVERHEAD < len(packet) <= LARGEST:
                raise DroppedError("oversized" if len(packet) > LARGEST else "malformed")
            self._admit(packet, LinkRoute(channel, address))
        except DroppedError as why:
            self.dropped[str(why)] += 1
        return True
