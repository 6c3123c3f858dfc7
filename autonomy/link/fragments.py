"""Splits messages of any size into fragments, which are resent until they are acknowledged."""

import math
from collections import OrderedDict, deque
from dataclasses import dataclass, field

from autonomy.link.messages import Fragment, Traffic
from autonomy.link.packets import DroppedError

LARGEST_MESSAGE = 8 << 20  # bytes

_OVERHEAD_WHOLE, _OVERHEAD_PART = 9, 19  # bytes per fragment, at most
_IN_FLIGHT = 48  # packets, beyond which only time-critical ones go out
_LONGEST_TRIP = 3.0  # s
_UNFINISHED = 64  # messages
_REMEMBERED = 4096  # messages, or packets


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
    """A higher traffic class goes first. Within a class, messages take turns, a fragment each."""

    def __init__(self) -> None:
        self._waiting = {traffic: deque[FragmentedMessage]() for traffic in Traffic}
        self._in_flight: dict[int, tuple[float, list[Span]]] = {}  # by the packet's counter
        self._given_up = OrderedDict[int, float]()  # send times; a late ack still times the link
        self._posted = 0
        self._round_trip = 0.15  # s

    def post(self, data: bytes, traffic: Traffic) -> FragmentedMessage:
        self._posted += 1
        message = FragmentedMessage(self._posted, data, traffic, deque([(0, len(data))]), len(data))
        self._waiting[traffic].append(message)
        return message

    def cancel(self, message: FragmentedMessage) -> None:
        if message.unsent:
            self._waiting[message.traffic].remove(message)
        message.unsent.clear()
        message.cancelled = True

    def waiting(self, traffic: Traffic) -> int:
        """How many messages of a class have something left to send."""
        return len(self._waiting[traffic])

    def backlog(self, traffic: Traffic, largest: int) -> int:
        """The bytes waiting in a class, counting only messages up to `largest` bytes."""
        return sum(len(p.data) for p in self._waiting[traffic] if len(p.data) <= largest)

    def fill(self, room: int) -> list[Span]:
        """Take the spans for the next packet, which has `room` bytes for them."""
        spans: list[Span] = []
        for traffic, messages in self._waiting.items():
            if traffic > Traffic.TIME_CRITICAL and len(self._in_flight) >= _IN_FLIGHT:
                break
            while messages:
                start, end = (message := messages[0]).unsent[0]
                room -= _OVERHEAD_WHOLE if end - start == len(message.data) else _OVERHEAD_PART
                if spans and end - start > room:
                    return spans
                messages.popleft().unsent.popleft()
                if end - start > room:
                    message.unsent.appendleft((start + room, end))
                    end = start + room
                if message.unsent:
                    messages.append(message)
                spans.append((message, start, end))
                room -= end - start
        return spans

    def sent(self, counter: int, spans: list[Span], now: float) -> None:
        self._in_flight[counter] = now, spans

    def acknowledged(self, counter: int, now: float) -> None:
        if counter in self._in_flight:
            sent, spans = self._in_flight.pop(counter)
            for message, start, end in spans:
                message.missing -= end - start
        elif (sent := self._given_up.pop(counter, math.inf)) > now:
            return
        self._round_trip += (min(now - sent, _LONGEST_TRIP) - self._round_trip) / 8

    def requeue(self, now: float, allowance: float) -> None:
        """Queue again the contents of packets whose acknowledgement is overdue."""
        timeout = 2 * self._round_trip + allowance
        late = [counter for counter, (sent, _) in self._in_flight.items() if now - sent > timeout]
        for counter in late:
            self._given_up[counter], spans = self._in_flight.pop(counter)
            if len(self._given_up) > _REMEMBERED:
                self._given_up.popitem(last=False)
            for message, start, end in spans:
                if not message.cancelled:
                    if not message.unsent:
                        self._waiting[message.traffic].append(message)
                    message.unsent.appendleft((start, end))


def as_fragment(span: Span) -> Fragment:
    message, start, end = span
    return Fragment(message.number, message.data[start:end], start, len(message.data) - end)


class Inbox:
    """Reassembles fragments, and returns each message once."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity  # bytes for one message; twice that for all unfinished ones
        self._unfinished: dict[int, tuple[bytearray, bytearray]] = {}  # data, and a received mask
        self._finished: dict[int, None] = {}

    def add(self, fragment: Fragment) -> bytes | None:
        if not fragment.message_id:
            return fragment.data
        if fragment.message_id in self._finished:
            return None
        end = fragment.offset + len(fragment.data)
        if (size := end + fragment.rest) > self._capacity:
            raise DroppedError("oversized")
        begun = self._unfinished.pop(fragment.message_id, None)
        data, received = begun or self._make_room(size)
        if len(data) != size:
            raise DroppedError("malformed")
        data[fragment.offset : end] = fragment.data
        received[fragment.offset : end] = b"\1" * len(fragment.data)
        if received.rfind(0) >= 0:
            self._unfinished[fragment.message_id] = data, received
            return None
        self._finished[fragment.message_id] = None
        if len(self._finished) > _REMEMBERED:
            del self._finished[next(iter(self._finished))]
        return bytes(data)

    def _make_room(self, size: int) -> tuple[bytearray, bytearray]:
        """Allocate a buffer. Cancelled messages never finish, so evict the stalest to make room."""
        held, spare = self._unfinished, 2 * self._capacity - size
        while len(held) >= _UNFINISHED or sum(len(data) for data, _ in held.values()) > spare:
            del held[next(iter(held))]
        return bytearray(size), bytearray(size)
