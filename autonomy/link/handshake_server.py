"""The robot's side of the handshake, and the stations that have come through it."""

import math
import secrets
import threading
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass

from autonomy.link.channels import ROBOT_SHARE, Channel, Channels, Clock, Route, Transport
from autonomy.link.fragments import LARGEST_PARCEL
from autonomy.link.keys import Key
from autonomy.link.messages import GREETINGS, Beacon, DiscoveryProbe, Hello, Welcome, decode, encode
from autonomy.link.packets import HEADER, DroppedError, Envelope, PacketKind, Seal
from autonomy.link.session import Session

_MOST_CALLERS = 32  # that have proved their key, and as many again that have yet to
_WATCHERS_PARCEL = 16 << 10  # bytes
_GREETING_SHARE = 0.3  # of a line, at most, for answering greetings
_REMEMBERED = 20_000  # greetings
_BEACON_PULSES = 5  # between announcements


@dataclass(eq=False)
class StationPeer:
    name: str
    commands: bool  # whether it has the control key
    session: Session
    welcome: Welcome


class HandshakeServer:
    """A greeting can be replayed, so a caller counts only once a packet of its session has come."""

    def __init__(
        self, transports: list[Transport], key: Key, clock: Clock, beacon: Callable[[], Beacon]
    ) -> None:
        self.lines = Channels(transports, ROBOT_SHARE, clock, self._admit)
        self.callers: dict[int, StationPeer] = {}  # by session
        self._welcomed: dict[int, StationPeer] = {}
        self._envelopes = {e.kind: e for e in (Envelope(key), Envelope(key.watch_only))}
        self._greetings: deque[tuple[Hello | DiscoveryProbe, Envelope, Route]] = deque()
        self._greeted: OrderedDict[bytes, None] = OrderedDict()
        self._remembering = threading.Lock()
        self._clock, self._beacon = clock, beacon
        self._next_answer = dict.fromkeys(self.lines, -math.inf)
        self._next_beacon = dict.fromkeys(self.lines, -math.inf)
        self.lines.listen()

    def poll(self, keep: StationPeer | None) -> None:
        """When there are too many callers, the longest silent goes, but never `keep`."""
        self.lines.poll()
        for _ in range(len(self._greetings)):
            self._answer(*self._greetings.popleft())
        for number, caller in list(self._welcomed.items()):
            if caller.session.seal.highest:
                if len(self.callers) >= _MOST_CALLERS:
                    others = (other for other in self.callers.values() if other is not keep)
                    self.hang_up(min(others, key=lambda other: other.session.heard))
                self.callers[number] = caller
                del self._welcomed[number]

    def announce(self) -> None:
        now = self._clock()
        for line in self.lines:
            if now >= self._next_beacon[line] and line.credit > 0:
                size = self._send_beacon(Route(line))
                wait = max(_BEACON_PULSES * line.pulse, 20 * size / line.rate)
                self._next_beacon[line] = now + wait

    def hang_up(self, caller: StationPeer) -> None:
        self.callers.pop(caller.welcome.session, None)

    def _admit(self, packet: bytes, route: Route) -> None:
        kind, number, _ = HEADER.unpack_from(packet)
        if kind == PacketKind.TO_ROBOT:
            if not (caller := self._welcomed.get(number) or self.callers.get(number)):
                raise DroppedError("unknown session")
            caller.session.admit(packet, route)
        elif envelope := self._envelopes.get(kind):
            greeting = decode(GREETINGS, envelope.open(packet))
            if isinstance(greeting, Hello | DiscoveryProbe):
                self._refuse_repeat(packet[-16:])
                if len(self._greetings) >= 8:
                    raise DroppedError("flooding")
                self._greetings.append((greeting, envelope, route))
        else:  # a shared radio carries other robots' packets too
            raise DroppedError("unknown session" if kind == PacketKind.TO_STATION else "malformed")

    def _refuse_repeat(self, tag: bytes) -> None:
        """Or a recorded greeting could use up the time in which new stations are answered."""
        with self._remembering:
            if tag in self._greeted:
                raise DroppedError("replayed")
            self._greeted[tag] = None
            if len(self._greeted) > _REMEMBERED:
                self._greeted.popitem(last=False)

    def _answer(self, greeting: Hello | DiscoveryProbe, envelope: Envelope, route: Route) -> None:
        name = self._beacon().robot
        if isinstance(greeting, Hello) and (
            greeting.robot not in ("", name) or greeting.session in self.callers
        ):
            return
        if self._clock() < self._next_answer[route.line]:
            self.lines.dropped["flooding"] += 1
        elif isinstance(greeting, DiscoveryProbe):
            self._charge(route.line, self._send_beacon(route))
        else:
            packet = envelope.seal(encode(self._caller(greeting, envelope.key, name).welcome))
            route.line.send(packet, route.address)
            self._charge(route.line, len(packet))

    def _caller(self, hello: Hello, key: Key, robot: str) -> StationPeer:
        for caller in (*self._welcomed.values(), *self.callers.values()):
            if caller.welcome.hello == hello.nonce and caller.commands == key.commands:
                return caller
        if len(self._welcomed) >= _MOST_CALLERS:
            del self._welcomed[next(iter(self._welcomed))]
        number = secrets.randbelow(2**32 - 1) + 1
        welcome = Welcome(hello.nonce, secrets.token_bytes(16), number, robot)
        seal = Seal(key, hello.nonce + welcome.nonce, number, PacketKind.TO_STATION)
        capacity = LARGEST_PARCEL if key.commands else _WATCHERS_PARCEL
        session = Session(seal, self._clock, capacity, self.lines.dropped)
        self._welcomed[number] = StationPeer(hello.station, key.commands, session, welcome)
        return self._welcomed[number]

    def _send_beacon(self, route: Route) -> int:
        packet = self._envelopes[PacketKind.WATCH_GREETING].seal(encode(self._beacon()))
        route.line.send(packet, route.address)
        return len(packet)

    def _charge(self, line: Channel, size: int) -> None:
        since = max(self._next_answer[line], self._clock() - 0.1)
        self._next_answer[line] = since + size / line.rate / _GREETING_SHARE
