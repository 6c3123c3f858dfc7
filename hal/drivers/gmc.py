"""GQ GMC radiation counters."""

import math
from collections.abc import Iterator

from hal.config.wiring import SerialWiring
from hal.drivers.driver import Driver
from hal.drivers.ports import SerialPort
from hal.errors import DeviceError
from hal.readings import Counts

FULL_SCALES = {2: 0x3FFF, 4: 0xFFFFFFFF}  # the largest one-second count, by its width in bytes
_GAP = 0.3  # s of silence that separates two counts


def command(name: str) -> bytes:
    return f"<{name}>>".encode()


def number(reply: bytes) -> int:
    return int.from_bytes(reply, "big")


def version(reply: bytes) -> str:
    """The version string; empty if the reply is not from a GMC."""
    return reply.decode("ascii", "replace").strip() if reply.startswith(b"GMC") else ""


class Gmc(Driver[SerialWiring]):
    """Reads the per-second count, since the per-minute count lags far behind a moving robot."""

    serves = ("radiation",)
    wiring_type = SerialWiring
    bauds = (115_200, 57_600)

    def prepare(self) -> None:
        self.width = 4  # bytes in a count
        self._unread, self._received_at = b"", -math.inf

    def start(self, port: SerialPort) -> None:
        port.write(command("HEARTBEAT0"))
        port.drain(0.2)
        self.identity = version(port.ask(command("GETVER"), 14) + port.drain(0.1))
        minute = port.ask(command("GETCPM"), 2) + port.drain(0.1)
        if not self.identity or len(minute) not in FULL_SCALES:
            raise DeviceError("its reply is not that of a GMC counter")
        self.width = len(minute)  # this distinguishes the two protocol versions
        self.identity += f", at {number(minute)} CPM"
        port.write(command("HEARTBEAT1"))

    def receive(self, data: bytes, now: float) -> Iterator[Counts]:
        """Counts have no framing, so a lost byte shows only as a partial count before a gap."""
        if self._unread and now - self._received_at > _GAP:
            self._unread = b""
            self.rejected += 1
        self._unread, self._received_at = (self._unread + data)[-64:], now
        if len(self._unread) == self.width:
            full = FULL_SCALES[self.width]
            count, self._unread = number(self._unread) & full, b""
            text = "it is at full scale, so the true rate is at least what it shows"
            self.faults = {"saturated": text} if count == full else {}
            yield Counts(float(count), 1.0)

    def finish(self, port: SerialPort) -> None:
        port.write(command("HEARTBEAT0"))
