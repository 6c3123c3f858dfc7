"""Messages of any size, cut into pieces that are sent again until they are acknowledged."""

import math
from collections import OrderedDict, deque
from dataclasses import dataclass, field

from autonomy.link.messages import Fragment, Traffic
from autonomy.link.packets import DroppedError

LARGEST_PARCEL = 8 << 20  # bytes

_OVERHEAD_WHOLE, _OVERHEAD_PART = 9, 19  # bytes for a piece, at most
_IN_FLIGHT = 48  # packets, beyond which only time-critical ones go out
_LONGEST_TRIP = 3.0  # s
_UNFINISHED = 64  # parcels
_REMEMBERED = 4096  # parcels


@dataclass(eq=False)
class FragmentedMessage:
    number: int
    data: bytes
    traffic: Traffic
    unsent: deque[tuple[int, int]] = field(default_factory=deque)  # spans of `data`
    missing: int = 0  # bytes that are not acknowledged
    cancelled: bool = False

    @property
    def delivered(self) -> bool:
        return not self.missing


Span = tuple[FragmentedMessage, int, int]


class Outbox:
    """A higher class always goes first. Within a class, parcels take turns, a piece each."""

    def __init__(self) -> None:
        self._waiting: dict[Traffic, deque[FragmentedMessage]] = {
            traffic: deque() for traffic in Traffic
        }
        self._flying: dict[int, tuple[float, list[Span]]] = {}  # by the packet's counter
        self._given_up: OrderedDict[int, float] = (
            OrderedDict()
        )  # a late answer still times the link
        self._posted = 0
        self._round_trip = 0.15  # s

    def post(self, data: bytes, traffic: Traffic) -> FragmentedMessage:
        self._posted += 1
        parcel = FragmentedMessage(self._posted, data, traffic, deque([(0, len(data))]), len(data))
        self._waiting[traffic].append(parcel)
        return parcel

    def cancel(self, parcel: FragmentedMessage) -> None:
        if parcel.unsent:
            self._waiting[parcel.traffic].remove(parcel)
        parcel.unsent.clear()
        parcel.cancelled = True

    def waiting(self, traffic: Traffic) -> int:
        """How many parcels of a class have something yet to send."""
        return len(self._waiting[traffic])

    def backlog(self, traffic: Traffic, largest: int) -> int:
        """The bytes that wait in a class, in parcels up to a size."""
        return sum(len(p.data) for p in self._waiting[traffic] if len(p.data) <= largest)

    def fill(self, room: int) -> list[Span]:
        """What the next packet should carry."""
        spans: list[Span] = []
        for traffic, parcels in self._waiting.items():
            if traffic > Traffic.TIME_CRITICAL and len(self._flying) >= _IN_FLIGHT:
                break
            while parcels:
                start, end = (parcel := parcels[0]).unsent[0]
                room -= _OVERHEAD_WHOLE if end - start == len(parcel.data) else _OVERHEAD_PART
                if spans and end - start > room:
                    return spans
                parcels.popleft().unsent.popleft()
                if end - start > room:
                    parcel.unsent.appendleft((start + room, end))
                    end = start + room
                if parcel.unsent:
                    parcels.append(parcel)
                spans.append((parcel, start, end))
                room -= end - start
        return spans

    def sent(self, counter: int, spans: list[Span], now: float) -> None:
        self._flying[counter] = now, spans

    def acknowledged(self, counter: int, now: float) -> None:
        if counter in self._flying:
            sent, spans = self._flying.pop(counter)
            for parcel, start, end in spans:
                parcel.missing -= end - start
        elif (sent := self._given_up.pop(counter, math.inf)) > now:
            return
        self._round_trip += (min(now - sent, _LONGEST_TRIP) - self._round_trip) / 8

    def requeue(self, now: float, allowance: float) -> None:
        """Give up on packets that should have been acknowledged by now."""
        patience = 2 * self._round_trip + allowance
        late = [counter for counter, (sent, _) in self._flying.items() if now - sent > patience]
        for counter in late:
            self._given_up[counter], spans = self._flying.pop(counter)
            if len(self._given_up) > _REMEMBERED:
                self._given_up.popitem(last=False)
            for parcel, start, end in spans:
                if not parcel.cancelled:
                    if not parcel.unsent:
                        self._waiting[parcel.traffic].append(parcel)
                    parcel.unsent.appendleft((start, end))


def as_fragment(span: Span) -> Fragment:
    parcel, start, end = span
    return Fragment(parcel.number, parcel.data[start:end], start, len(parcel.data) - end)


class Inbox:
    """Puts pieces together, and gives each parcel once."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity  # bytes, for a parcel and for all that are unfinished
        self._unfinished: dict[int, tuple[bytearray, bytearray]] = {}  # bytes, and which have come
        self._finished: dict[int, None] = {}

    def add(self, piece: Fragment) -> bytes | None:
        if not piece.parcel:
            return piece.data
        if piece.parcel in self._finished:
            return None
        end = piece.offset + len(piece.data)
        if (size := end + piece.rest) > self._capacity:
            raise DroppedError("oversized")
        begun = self._unfinished.pop(piece.parcel, None)
        data, come = begun or self._make_room(size)
        if len(data) != size:
            raise DroppedError("malformed")
        data[piece.offset : end], come[piece.offset : end] = piece.data, b"\1" * len(piece.data)
        if come.rfind(0) >= 0:
            self._unfinished[piece.parcel] = data, come
            return None
        self._finished[piece.parcel] = None
        if len(self._finished) > _REMEMBERED:
            del self._finished[next(iter(self._finished))]
        return bytes(data)

    def _make_room(self, size: int) -> tuple[bytearray, bytearray]:
        """Parcels that their sender gave up are never finished, so the stalest make way."""
        held = self._unfinished
        while (
            len(held) >= _UNFINISHED
            or size + sum(len(data) for data, _ in held.values()) > 2 * self._capacity
        ):
            del held[next(iter(held))]
        return bytearray(size), bytearray(size)
