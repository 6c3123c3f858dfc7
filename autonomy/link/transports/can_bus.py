"""Packets over classic CAN, seven bytes a frame."""

import secrets

import can

from autonomy.link.packets import LARGEST
from autonomy.link.transports.port import READ_TIMEOUT, DeviceTransport

PREFIX = 0x1E << 24  # of the 29-bit identifier: almost all other traffic wins arbitration

_PREFIX_MASK = 0x1F << 24
_FIRST, _LAST, _INDEX = 0x80, 0x40, 0x3F
_MOST_SENDERS = 64


def split(packet: bytes) -> list[bytes]:
    parts = [packet[start : start + 7] for start in range(0, len(packet), 7)]
    return [
        bytes([_FIRST * (i == 0) | _LAST * (i == len(parts) - 1) | i & _INDEX]) + part
        for i, part in enumerate(parts)
    ]


class Joiner:
    """Reassembles packets from interleaved senders. A packet that misses a frame is dropped."""

    def __init__(self) -> None:
        self._partial: dict[int, bytes] = {}

    def feed(self, sender: int, data: bytes) -> list[bytes]:
        so_far = self._partial.pop(sender, None)
        if data and data[0] & _FIRST:
            so_far = b""
        if not data or so_far is None or data[0] & _INDEX != len(so_far) // 7 & _INDEX:
            return []
        so_far += data[1:]
        if data[0] & _LAST or len(so_far) > LARGEST:
            return [so_far]
        if len(self._partial) >= _MOST_SENDERS:
            del self._partial[next(iter(self._partial))]
        self._partial[sender] = so_far
        return []


class CanBus(DeviceTransport):
    overhead = 4
    faults = (can.CanError, OSError, ValueError, IndexError, NotImplementedError)

    def __init__(self, interface: str, channel: str, bitrate: int, bandwidth: float) -> None:
        self._interface, self._channel, self._bitrate = interface, channel, bitrate
        self._identifier, self._joiner = PREFIX | secrets.randbits(24), Joiner()
        super().__init__(f"can:{interface}:{channel}", bandwidth)

    def _open(self) -> None:
        self._bus = can.Bus(
            self._channel,
            self._interface,
            ignore_config=True,
            bitrate=self._bitrate,
            can_filters=[{"can_id": PREFIX, "can_mask": _PREFIX_MASK, "extended": True}],
        )

    def _read(self) -> list[bytes]:
        frame = self._bus.recv(READ_TIMEOUT)
        return self._joiner.feed(frame.arbitration_id, bytes(frame.data)) if frame else []

    def _write(self, packet: bytes) -> None:
        for data in split(packet):
            self._bus.send(can.Message(arbitration_id=self._identifier, data=data), timeout=1.0)

    def _close(self) -> None:
        self._bus.shutdown()
