"""The robot's side of the handshake, and the stations that have completed it."""

import math
import secrets
import threading
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass

from autonomy.link.channels import ROBOT_SHARE, Channel, Channels, Clock, LinkRoute, Transport
from autonomy.link.fragments import LARGEST_MESSAGE
from autonomy.link.keys import Key
from autonomy.link.messages import GREETINGS, Beacon, DiscoveryProbe, Hello, Welcome, decode, encode
from autonomy.link.packets import HEADER, DroppedError, Envelope, PacketKind, Seal
from autonomy.link.session import Session

_Greeting = Hello | DiscoveryProbe  # those that a robot answers

_MOST_PEERS = 32  # authenticated stations; as many again may be in mid-handshake
_LARGEST_FROM_WATCHER = 16 << 10  # bytes
_GREETING_SHARE = 0.3  # of a channel, at most, for answering greetings
_REMEMBERED = 20_000  # greetings
_BEACON_HEARTBEATS = 5  # between announcements


@dataclass(eq=False)
class StationPeer:
    name: str
    commands: bool  # whether it has the control key
    session: Session
    welcome: Welcome


class HandshakeServer:
    """A greeting can be replayed, so a station counts only after its first session packet."""

    def __init__(
        self, transports: list[Transport], key: Key, clock: Clock, beacon: Callable[[], Beacon]
    ) -> None:
        self.channels = Channels(transports, ROBOT_SHARE, clock, self._admit)
        self.peers: dict[int, StationPeer] = {}  # by session
        self._welcomed: dict[int, StationPeer] = {}
        self._envelopes = {e.kind: e for e in (Envelope(key), Envelope(key.watch_only))}
        self._greetings: deque[tuple[_Greeting, Envelope, LinkRoute]] = deque()
        self._greeted: OrderedDict[bytes, None] = OrderedDict()
        self._remembering = threading.Lock()
        self._clock, self._beacon = clock, beacon
        self._next_answer = dict.fromkeys(self.channels, -math.inf)
        self._next_beacon = dict.fromkeys(self.channels, -math.inf)
        self.channels.listen()

    def poll(self, keep: StationPeer | None) -> None:
        """Answer greetings. With too many stations, drop the longest silent, but never `keep`."""
        self.channels.poll()
        for _ in range(len(self._greetings)):
            self._answer(*self._greetings.popleft())
        for number, peer in list(self._welcomed.items()):
            if peer.session.seal.highest:
                if len(self.peers) >= _MOST_PEERS:
                    others = (other for other in self.peers.values() if other is not keep)
                    self.hang_up(min(others, key=lambda other: other.session.heard))
                self.peers[number] = peer
                del self._welcomed[number]

    def announce(self) -> None:
        now = self._clock()
        for channel in self.channels:
            if now >= self._next_beacon[channel] and channel.credit > 0:
                size = self._send_beacon(LinkRoute(channel))
                wait = max(_BEACON_HEARTBEATS * channel.heartbeat, 20 * size / channel.rate)
                self._next_beacon[channel] = now + wait

    def hang_up(self, peer: StationPeer) -> None:
        self.peers.pop(peer.welcome.session, None)

    def _admit(self, packet: bytes, route: LinkRoute) -> None:
        kind, number, _ = HEADER.unpack_from(packet)
        if kind == PacketKind.TO_ROBOT:
            if not (peer := self._welcomed.get(number) or self.peers.get(number)):
                raise DroppedError("unknown session")
            peer.session.admit(packet, route)
        elif envelope := self._envelopes.get(kind):
            greeting = decode(GREETINGS, envelope.open(packet))
            if isinstance(greeting, _Greeting):
                self._refuse_repeat(packet[-16:])
                if len(self._greetings) >= 8:
                    raise DroppedError("flooding")
                self._greetings.append((greeting, envelope, route))
        else:  # a shared radio carries other robots' packets too
            raise DroppedError("unknown session" if kind == PacketKind.TO_STATION else "malformed")

    def _refuse_repeat(self, tag: bytes) -> None:
        """Drop a replayed greeting, which could use up the bandwidth for answering new stations."""
        with self._remembering:
            if tag in self._greeted:
                raise DroppedError("replayed")
            self._greeted[tag] = None
            if len(self._greeted) > _REMEMBERED:
                self._greeted.popitem(last=False)

    def _answer(self, greeting: _Greeting, envelope: Envelope, route: LinkRoute) -> None:
        name = self._beacon().robot
        hello = greeting if isinstance(greeting, Hello) else None
        if hello and (hello.robot not in ("", name) or hello.session in self.peers):
            return
        if self._clock() < self._next_answer[route.channel]:
            self.channels.dropped["flooding"] += 1
        elif isinstance(greeting, DiscoveryProbe):
            self._charge(route.channel, self._send_beacon(route))
        else:
            packet = envelope.seal(encode(self._peer(greeting, envelope.key, name).welcome))
            route.channel.send(packet, route.address)
            self._charge(route.channel, len(packet))

    def _peer(self, hello: Hello, key: Key, robot: str) -> StationPeer:
        for peer in (*self._welcomed.values(), *self.peers.values()):
            if peer.welcome.hello == hello.nonce and peer.commands == key.commands:
                return peer
        if len(self._welcomed) >= _MOST_PEERS:
            del self._welcomed[next(iter(self._welcomed))]
        number = secrets.randbelow(2**32 - 1) + 1
        welcome = Welcome(hello.nonce, secrets.token_bytes(16), number, robot)
        seal = Seal(key, hello.nonce + welcome.nonce, number, PacketKind.TO_STATION)
        capacity = LARGEST_MESSAGE if key.commands else _LARGEST_FROM_WATCHER
        session = Session(seal, self._clock, capacity, self.channels.dropped)
        self._welcomed[number] = StationPeer(hello.station, key.commands, session, welcome)
        return self._welcomed[number]

    def _send_beacon(self, route: LinkRoute) -> int:
        packet = self._envelopes[PacketKind.WATCH_GREETING].seal(encode(self._beacon()))
        route.channel.send(packet, route.address)
        return len(packet)

    def _charge(self, channel: Channel, size: int) -> None:
        since = max(self._next_answer[channel], self._clock() - 0.1)
        self._next_answer[channel] = since + size / channel.rate / _GREETING_SHARE
