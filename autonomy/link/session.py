"""One end of a conversation between a station and a robot, over any number of transports."""

import math
import threading
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from autonomy.link.channels import Clock, Route
from autonomy.link.fragments import FragmentedMessage, Inbox, Outbox, as_fragment
from autonomy.link.messages import BODIES, Fragment, PacketBody, Traffic, Wire, decode, encode
from autonomy.link.packets import DroppedError, Seal

_WAITING = 256  # packets
_MOST_ACKS = 14  # new ones in a packet
_MOST_ROUTES = 16
_STALE = 5  # pulses
_GIVE_UP = 25  # pulses, after which only a caller goes on sending
_SMOOTHING = 0.15  # of the share of packets that arrive, for each packet


class _Arrival(NamedTuple):
    time: float
    counter: int
    body: PacketBody
    route: Route


@dataclass
class _Contact:
    heard: float = -math.inf
    answered: bool = False  # whether the other end said that it hears this one
    sent: float = -math.inf


class Session:
    """`admit` is for the listening threads. All else is for one thread at a time."""

    def __init__(self, seal: Seal, clock: Clock, capacity: int, dropped: Counter[str]) -> None:
        self.seal, self.outbox = seal, Outbox()
        self.heard = self.spoke = -math.inf
        self.delivery = 1.0  # the share of the other end's packets that arrive
        self.calls = False  # whether it keeps trying routes that are silent
        self.brisk = True  # a watcher is not, and leaves more of a thin link to the owner
        self._clock, self._began, self.dropped = clock, clock(), dropped
        self._inbox = Inbox(capacity)
        self._arrivals: deque[_Arrival] = deque()
        self._emergencies: deque[_Arrival] = deque(maxlen=16)
        self._opening = threading.Lock()
        self._routes: dict[Route, _Contact] = {}
        self._acks: deque[int] = deque(maxlen=_WAITING)
        self._told_once: tuple[int, ...] = ()
        self._latest: Fragment | None = None
        self._newest = 0  # the counter
        self._offsets: deque[float] = deque(maxlen=32)

    @property
    def time(self) -> int:
        """In ms since this end began."""
        return round((self._clock() - self._began) * 1000)

    @property
    def far_time(self) -> int:
        """The other end's `time`, less the quickest recent trip from there."""
        return max(round(self.time + max(self._offsets, default=-self.time)), 0)

    @property
    def silence(self) -> float:
        return self._clock() - self.heard

    @property
    def route(self) -> Route | None:
        """The first that works both ways, or else the one that was last heard."""
        working = (r for r, contact in self._routes.items() if contact.answered and self._fresh(r))
        heard = (r for r, contact in self._routes.items() if contact.heard > -math.inf)
        return min(working, key=lambda route: route.line.rank, default=None) or max(
            heard, key=lambda route: self._routes[route].heard, default=None
        )

    @property
    def alive(self) -> bool:
        """Whether each end has lately heard the other."""
        route = self.route
        return route is not None and self._fresh(route) and self._routes[route].answered

    def add_route(self, route: Route) -> _Contact:
        if route not in self._routes and len(self._routes) >= _MOST_ROUTES:
            del self._routes[min(self._routes, key=lambda known: self._routes[known].heard)]
        return self._routes.setdefault(route, _Contact())

    def admit(self, packet: bytes, route: Route) -> None:
        with self._opening:
            counter, plain = self.seal.open(packet)
        arrival = _Arrival(self._clock(), counter, decode(BODIES, plain), route)
        if arrival.body.emergency:
            self._emergencies.append(arrival)
        elif len(self._arrivals) < _WAITING:
            self._arrivals.append(arrival)
        else:
            raise DroppedError("flooding")

    def receive(self, most: int = _WAITING) -> Iterator[bytes]:
        """The messages in the next `most` packets, and before them any emergency."""
        for queue in (self._emergencies, self._arrivals):
            for _ in range(min(len(queue), most)):
                arrival = queue.popleft()
                self._note(arrival)
                try:
                    yield from filter(None, map(self._inbox.add, arrival.body.pieces))
                except DroppedError as why:
                    self.dropped[str(why)] += 1

    def post(self, message: Wire, traffic: Traffic = Traffic.ORDINARY) -> FragmentedMessage:
        """It arrives once, however often it must be sent."""
        return self.outbox.post(encode(message), traffic)

    def offer(self, message: Wire) -> None:
        """It goes out next, once, unless a newer one replaces it first."""
        self._latest = Fragment(0, encode(message))

    def shout(self, message: Wire) -> None:
        """It goes out now, once, on every route, whatever the cap."""
        for route in self._routes:
            self._send(route, (Fragment(0, encode(message)),), emergency=True)

    def flush(self) -> None:
        now, best = self._clock(), self.route
        if best and self.silence < _GIVE_UP * best.line.pulse:
            self._send_waiting(best, now)
        for route, contact in self._routes.items():
            pulse = route.line.pulse
            wanted = self.calls or now - contact.heard < _GIVE_UP * pulse
            due = now - contact.sent >= pulse * (1 if self.brisk else 2) - 1e-6
            if wanted and due and route.line.credit > 0:
                self._send(route, ())

    def _send_waiting(self, route: Route, now: float) -> None:
        line = route.line
        self.outbox.requeue(now, 0.05 + 2 * line.room / line.rate)
        while line.credit > 0:
            latest, self._latest = self._latest, None
            spans = self.outbox.fill(line.room)
            pieces = (*filter(None, [latest]), *map(as_fragment, spans))
            if not (pieces or self._acks):
                return
            self._send(route, pieces, acks=True)
            if spans:
                self.outbox.sent(self.seal.sent, spans, now)

    def _send(
        self,
        route: Route,
        pieces: tuple[Fragment, ...],
        acks: bool = False,
        emergency: bool = False,
    ) -> None:
        owed = tuple(self._acks.popleft() for _ in range(acks * min(len(self._acks), _MOST_ACKS)))
        body = PacketBody(
            self.time, self._fresh(route), (*owed, *self._told_once), pieces, emergency
        )
        self._told_once = owed  # said twice, since a lost one costs a whole packet
        route.line.send(self.seal.seal(encode(body)), route.address)
        self.spoke = self._routes[route].sent = self._clock()

    def _fresh(self, route: Route) -> bool:
        return self._clock() - self._routes[route].heard < _STALE * route.line.pulse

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
        if any(piece.parcel for piece in body.pieces):
            self._acks.append(counter)
