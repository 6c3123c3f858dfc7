"""One end of a session between a station and a robot, over any number of transports."""

import math
import threading
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from autonomy.link import messages as m
from autonomy.link.channels import Clock, LinkRoute
from autonomy.link.fragments import FragmentedMessage, Inbox, Outbox, as_fragment
from autonomy.link.packets import DroppedError, Seal

_WAITING = 256  # packets
_MOST_ACKS = 14  # new acknowledgements in one packet
_MOST_ROUTES = 16
_STALE = 5  # heartbeats
_GIVE_UP = 25  # heartbeats of silence, after which only a station keeps sending
_SMOOTHING = 0.15  # the weight of each packet in the `delivery` average


class _Arrival(NamedTuple):
    time: float
    counter: int
    body: m.PacketBody
    route: LinkRoute


@dataclass
class _Contact:
    heard: float = -math.inf
    answered: bool = False  # whether the other end said that it hears this one
    sent: float = -math.inf


class Session:
    """The receiving threads call `admit`. Only one thread at a time may call anything else."""

    def __init__(self, seal: Seal, clock: Clock, capacity: int, dropped: Counter[str]) -> None:
        self.seal, self.outbox = seal, Outbox()
        self.heard = self.last_sent = -math.inf
        self.delivery = 1.0  # the share of the other end's packets that arrive
        self.persistent = False  # whether it keeps trying routes that are silent
        self.full_rate = True  # false for a watcher, which halves its heartbeat to save bandwidth
        self._clock, self._began, self.dropped = clock, clock(), dropped
        self._inbox = Inbox(capacity)
        self._arrivals: deque[_Arrival] = deque()
        self._emergencies: deque[_Arrival] = deque(maxlen=16)
        self._opening = threading.Lock()
        self._routes: dict[LinkRoute, _Contact] = {}
        self._acks: deque[int] = deque(maxlen=_WAITING)
        self._last_acks: tuple[int, ...] = ()
        self._latest: m.Fragment | None = None
        self._newest = 0  # the highest counter received
        self._offsets: deque[float] = deque(maxlen=32)

    @property
    def time(self) -> int:
        """Milliseconds since this end began."""
        return round((self._clock() - self._began) * 1000)

    @property
    def remote_time(self) -> int:
        """An estimate of the other end's `time`, low by the shortest recent one-way delay."""
        return max(round(self.time + max(self._offsets, default=-self.time)), 0)

    @property
    def silence(self) -> float:
        return self._clock() - self.heard

    @property
    def route(self) -> LinkRoute | None:
        """The first route that works both ways, or else the one that was last heard."""
        working = (r for r, contact in self._routes.items() if contact.answered and self._fresh(r))
        heard = (r for r, contact in self._routes.items() if contact.heard > -math.inf)
        best = min(working, key=lambda route: route.channel.rank, default=None)
        return best or max(heard, key=lambda route: self._routes[route].heard, default=None)

    @property
    def alive(self) -> bool:
        """Whether each end has recently heard the other."""
        route = self.route
        return route is not None and self._fresh(route) and self._routes[route].answered

    def add_route(self, route: LinkRoute) -> _Contact:
        if route not in self._routes and len(self._routes) >= _MOST_ROUTES:
            del self._routes[min(self._routes, key=lambda known: self._routes[known].heard)]
        return self._routes.setdefault(route, _Contact())

    def admit(self, packet: bytes, route: LinkRoute) -> None:
        with self._opening:
            counter, plain = self.seal.open(packet)
        arrival = _Arrival(self._clock(), counter, m.decode(m.BODIES, plain), route)
        if arrival.body.emergency:
            self._emergencies.append(arrival)
        elif len(self._arrivals) < _WAITING:
            self._arrivals.append(arrival)
        else:
            raise DroppedError("flooding")

    def receive(self, most: int = _WAITING) -> Iterator[bytes]:
        """Yield any emergency messages, and then the messages in the next `most` packets."""
        for queue in (self._emergencies, self._arrivals):
            for _ in range(min(len(queue), most)):
                arrival = queue.popleft()
                self._note(arrival)
                try:
                    yield from filter(None, map(self._inbox.add, arrival.body.fragments))
                except DroppedError as why:
                    self.dropped[str(why)] += 1

    def post(
        self, message: m.WireMessage, traffic: m.Traffic = m.Traffic.ORDINARY
    ) -> FragmentedMessage:
        """Send reliably: the message is resent as needed, and delivered once."""
        return self.outbox.post(m.encode(message), traffic)

    def offer(self, message: m.WireMessage) -> None:
        """Send once, in the next packet, unless a newer such message replaces it first."""
        self._latest = m.Fragment(0, m.encode(message))

    def send_emergency(self, message: m.WireMessage) -> None:
        """Send once, immediately, on every route, ignoring the rate limit."""
        for route in self._routes:
            self._send(route, (m.Fragment(0, m.encode(message)),), emergency=True)

    def flush(self) -> None:
        now, best = self._clock(), self.route
        if best and self.silence < _GIVE_UP * best.channel.heartbeat:
            self._send_waiting(best, now)
        for route, contact in self._routes.items():
            heartbeat = route.channel.heartbeat
            wanted = self.persistent or now - contact.heard < _GIVE_UP * heartbeat
            due = now - contact.sent >= heartbeat * (1 if self.full_rate else 2) - 1e-6
            if wanted and due and route.channel.credit > 0:
                self._send(route, ())

    def _send_waiting(self, route: LinkRoute, now: float) -> None:
        channel = route.channel
        self.outbox.requeue(now, 0.05 + 2 * channel.room / channel.rate)
        while channel.credit > 0:
            latest, self._latest = self._latest, None
            spans = self.outbox.fill(channel.room)
            fragments = (*filter(None, [latest]), *map(as_fragment, spans))
            if not (fragments or self._acks):
                return
            self._send(route, fragments, acks=True)
            if spans:
                self.outbox.sent(self.seal.sent, spans, now)

    def _send(
        self,
        route: LinkRoute,
        fragments: tuple[m.Fragment, ...],
        acks: bool = False,
        emergency: bool = False,
    ) -> None:
        owed = tuple(self._acks.popleft() for _ in range(acks * min(len(self._acks), _MOST_ACKS)))
        all_acks = *owed, *self._last_acks
        body = m.PacketBody(self.time, self._fresh(route), all_acks, fragments, emergency)
        self._last_acks = owed  # acks are sent twice, since a lost one costs a resent packet
        route.channel.send(self.seal.seal(m.encode(body)), route.address)
        self.last_sent = self._routes[route].sent = self._clock()

    def _fresh(self, route: LinkRoute) -> bool:
        return self._clock() - self._routes[route].heard < _STALE * route.channel.heartbeat

    def _note(self, arrival: _Arrival) -> None:
        time, counter, body, route = arrival
        contact = self.add_route(route)
        if not self._fresh(route):
            contact.sent = -math.inf  # so that the other end soon knows that it is heard
        contact.heard, contact.answered = time, body.hearing
        self.heard = max(self.heard, time)
        self._offsets.append(body.time - (time - self._began) * 1000)
        missed, self._newest = max(counter - self._newest - 1, 0), max(counter, self._newest)
        self.delivery *= (1 - _SMOOTHING) ** missed
        self.delivery += (1 - self.delivery) * _SMOOTHING
        for acknowledged in body.acks:
            self.outbox.acknowledged(acknowledged, time)
        if any(fragment.message_id for fragment in body.fragments):
            self._acks.append(counter)
