"""The Python client: an operator's station, which talks to any number of robots.

with Station.open(["udp:10.0.0.5"], load_key(Path("robot.key")), id=10) as station:
    robot = station.connect()
    robot.take().result()
    robot.order({"target": {"x": 4, "y": 1}}).result()
"""

import secrets
import threading
import time
from collections import deque
from collections.abc import Hashable, Iterable
from typing import NamedTuple, Self

from autonomy.link import messages as m
from autonomy.link.channels import STATION_SHARE, Channels, Clock, LinkRoute, Transport
from autonomy.link.connection import Topics
from autonomy.link.handshake_client import HandshakeClient
from autonomy.link.keys import NO_KEY, Key
from autonomy.link.packets import HEADER, DroppedError, Envelope, PacketKind
from autonomy.link.remote import Remote
from autonomy.link.transports.opening import open_transports
from hal.errors import InputError

DEFAULT_ID = 100

_POLL = 0.02  # s, when nothing arrives
_MOST_DISCOVERED = 256


class DiscoveredRobot(NamedTuple):
    beacon: m.Beacon
    link: str  # as `Station.open` takes it
    address: Hashable  # as `Station.connect` takes it
    time: float


class Station:
    """Either `start` its thread, or call `poll` in step with a clock of your own.

    Two stations with the same name and id count as one, so either may take over from the other.
    """

    def __init__(
        self,
        transports: list[Transport],
        key: Key = NO_KEY,
        id: int = DEFAULT_ID,
        name: str = "",
        clock: Clock = time.monotonic,
    ) -> None:
        if not 0 <= id < m.NOBODY:
            raise InputError(f"a station's id is from 0 to {m.NOBODY - 1}, and not {id}")
        self.id, self.name = id, name[:100] or f"station-{secrets.token_hex(3)}"
        self.robots: list[Remote] = []
        self.sightings: dict[tuple[str, str], DiscoveredRobot] = {}  # by the robot's name and link
        self._clock, self._own = clock, Envelope(key)
        self._envelopes = {e.kind: e for e in (Envelope(key.watch_only), self._own)}
        self._greetings: deque[tuple[m.Greeting, Envelope, LinkRoute]] = deque(maxlen=64)
        self._changed, self._wake = threading.Condition(), threading.Event()
        self._thread: threading.Thread | None = None
        self._closed = False
        self._channels = Channels(transports, STATION_SHARE, clock, self._admit)
        self.dropped = self._channels.dropped
        self._channels.listen()

    @classmethod
    def open(
        cls, links: Iterable[str] = (), key: Key = NO_KEY, id: int = DEFAULT_ID, name: str = ""
    ) -> Self:
        """Open and start a station. The links are as for `--link`, with the preferred one first."""
        return cls(open_transports(links, "station", key), key, id, name).start()

    def connect(
        self, robot: str = "", topics: Topics = m.STANDARD_TOPICS, address: Hashable = None
    ) -> Remote:
        """Connect to the named robot, or the first to answer. Returns without waiting.

        `address` is a (host, port) that overrides the one that a UDP link was opened with.
        """
        routes = [LinkRoute(channel, address) for channel in self._channels]
        names = self.name, robot[:100]
        handshake = HandshakeClient(routes, self._own, names, self._clock, self.dropped)
        with self._changed:
            remote = Remote(handshake, self._clock, self._changed, topics, self.id)
            self.robots = [*self.robots, remote]
        self._wake.set()
        return remote

    def disconnect(self, robot: Remote) -> None:
        """Disconnect without releasing control. A busy robot treats this as a lost link."""
        with self._changed:
            self.robots = [other for other in self.robots if other is not robot]
            robot.hang_up()

    def probe(self) -> None:
        """Ask robots to identify themselves. Their beacons are collected in `sightings`."""
        envelope = self._envelopes[PacketKind.WATCH_GREETING]
        with self._changed:
            for channel in self._channels:
                channel.send(envelope.seal(m.encode(m.DiscoveryProbe())), None)

    def poll(self) -> None:
        with self._changed:
            self._channels.poll()
            while self._greetings:
                self._greeted(*self._greetings.popleft())
            for robot in self.robots:
                robot.poll()
            self._changed.notify_all()

    def start(self) -> Self:
        self._thread = threading.Thread(target=self._run, name="backtrail-station", daemon=True)
        self._thread.start()
        return self

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        if self._thread:
            self._thread.join()
        for robot in self.robots:
            self.disconnect(robot)
        self._channels.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        while not self._closed:
            self._wake.wait(_POLL)
            self._wake.clear()
            self.poll()

    def _admit(self, packet: bytes, route: LinkRoute) -> None:
        kind, number, _ = HEADER.unpack_from(packet)
        sessions = filter(None, (robot.handshake.session for robot in self.robots))
        ours = next((session for session in sessions if session.seal.session == number), None)
        if envelope := self._envelopes.get(kind):
            self._greetings.append((m.decode(m.GREETINGS, envelope.open(packet)), envelope, route))
        elif kind == PacketKind.TO_STATION and ours:
            ours.admit(packet, route)
        else:
            raise DroppedError("unknown session")
        self._wake.set()

    def _greeted(self, greeting: m.Greeting, envelope: Envelope, route: LinkRoute) -> None:
        if isinstance(greeting, m.Welcome) and envelope is self._own:
            any(robot.welcome(greeting) for robot in self.robots)
        elif isinstance(greeting, m.Beacon):
            address, link = route.address, route.channel.transport.name
            if isinstance(address, tuple):
                link = "udp:{}:{}".format(*address)
            seen = {(greeting.robot, link): DiscoveredRobot(greeting, link, address, self._clock())}
            self.sightings = dict([*(self.sightings | seen).items()][-_MOST_DISCOVERED:])
