"""Packets over a transparent serial radio, framed by SLIP (RFC 1055)."""

import serial

from autonomy.link.packets import LARGEST
from autonomy.link.transports.port import READ_TIMEOUT, DeviceTransport

_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"


def frame(packet: bytes) -> bytes:
    """The first END cuts off any noise that came before."""
    return _END + packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class Unframer:
    """Decodes SLIP. It needs no checksum, since a damaged packet fails authentication."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *frames, partial = (self._partial + data).split(_END)
        self._partial = partial[: 2 * LARGEST + 2]  # truncated, but still dropped as oversized
        frames = [one for one in frames if one]
        return [f.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE) for f in frames]


class SerialRadio(DeviceTransport):
    overhead = 3
    faults = (OSError, ValueError)

    def __init__(self, device: str, baud: int, bandwidth: float) -> None:
        self._device, self._baud, self._unframer = device, baud, Unframer()
        super().__init__(f"serial:{device}", bandwidth)

    def _open(self) -> None:
        self._port = serial.Serial(self._device, self._baud, timeout=READ_TIMEOUT, write_timeout=1)

    def _read(self) -> list[bytes]:
        return self._unframer.feed(self._port.read(self._port.in_waiting or 1))

    def _write(self, packet: bytes) -> None:
        self._port.write(frame(packet))

    def _close(self) -> None:
        self._port.close()
