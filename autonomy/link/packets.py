"""Encrypts and authenticates packets. Nothing is decoded before it has been authenticated."""

import secrets
import struct
from enum import IntEnum

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from autonomy.link.keys import Key, derive

VERSION = 1
LARGEST = 1200  # bytes: within any network's MTU
HEADER = struct.Struct(">BII")  # version and kind, session, counter
OVERHEAD = HEADER.size + 16

_NONCE = 12
_WINDOW = 1024  # the replay window: how many packets late one may arrive


class PacketKind(IntEnum):
    WATCH_GREETING = VERSION << 4
    CONTROL_GREETING = VERSION << 4 | 1
    TO_ROBOT = VERSION << 4 | 2
    TO_STATION = VERSION << 4 | 3


class DroppedError(Exception):
    """A packet was dropped. The message is the cause to count it under."""


class Envelope:
    """Encrypts greetings, which are sent before there is a session."""

    def __init__(self, key: Key) -> None:
        self.key = key
        self.kind = PacketKind.CONTROL_GREETING if key.commands else PacketKind.WATCH_GREETING
        self._cipher = ChaCha20Poly1305(derive(key.secret, "greeting"))

    def seal(self, plain: bytes) -> bytes:
        header, nonce = bytes([self.kind]), secrets.token_bytes(_NONCE)
        return header + nonce + self._cipher.encrypt(nonce, plain, header)

    def open(self, packet: bytes) -> bytes:
        try:
            return self._cipher.decrypt(packet[1 : 1 + _NONCE], packet[1 + _NONCE :], packet[:1])
        except InvalidTag:
            raise DroppedError("unauthenticated") from None


class Seal:
    """Encrypts one end of a session. The keys use nonces from both ends, so old packets fail."""

    def __init__(self, key: Key, salt: bytes, session: int, sends: PacketKind) -> None:
        up, down = (ChaCha20Poly1305(derive(key.secret, way, salt)) for way in ("up", "down"))
        self.session = session
        self.sent = self.highest = 0  # the counters of the last packet sent and the newest received
        self._kind = sends
        self._out, self._in = (up, down) if sends is PacketKind.TO_ROBOT else (down, up)
        self._seen = 1  # bit n: whether the packet n before the newest has arrived

    @property
    def spent(self) -> bool:
        """Whether the counter is about to run out."""
        return self.sent > 2**32 - 2**16

    def seal(self, plain: bytes) -> bytes:
        self.sent += 1
        header = HEADER.pack(self._kind, self.session, self.sent)
        return header + self._out.encrypt(self.sent.to_bytes(_NONCE), plain, header)

    def open(self, packet: bytes) -> tuple[int, bytes]:
        """Return a packet's counter and contents. Drop it if it is a replay."""
        counter = HEADER.unpack_from(packet)[2]
        header, sealed = packet[: HEADER.size], packet[HEADER.size :]
        try:
            plain = self._in.decrypt(counter.to_bytes(_NONCE), sealed, header)
        except InvalidTag:
            raise DroppedError("unauthenticated") from None
        behind = self.highest - counter
        if behind < 0:
            self._seen = (self._seen << min(-behind, _WINDOW) | 1) % (1 << _WINDOW)
            self.highest = counter
        elif behind >= _WINDOW or self._seen >> behind & 1:
            raise DroppedError("replayed")
        else:
            self._seen |= 1 << behind
        return counter, plain
