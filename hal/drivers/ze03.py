"""Winsen ZE03 electrochemical gas modules."""

import math
import struct
from collections.abc import Iterator

from hal.config.sensor_drivers import Ze03Wiring
from hal.drivers.driver import Driver
from hal.drivers.framing import PacketFramer
from hal.drivers.ports import SerialPort
from hal.readings import Measure

READ, MODE, PUSHED, POLLED = 0x86, 0x78, 0x03, 0x04
CELLS = {"NH3": 0x02, "H2S": 0x03, "CO": 0x04, "O2": 0x05, "Cl2": 0x31}


def framed(body: bytes) -> bytes:
    return b"\xff" + body.ljust(7, b"\0") + bytes([-sum(body) & 0xFF])


def request(command: int, argument: int = 0) -> bytes:
    return framed(bytes([1, command, argument]))


def is_valid(frame: bytes) -> bool:
    return sum(frame[1:]) % 256 == 0


def decode(frame: bytes) -> tuple[int, int, int]:
    """A reading's count, gas code and decimal places. Old firmware leaves the last two zero."""
    return struct.unpack_from(">HBB", frame, 2)


class Ze03(Driver[Ze03Wiring]):
    serves = ("gas",)
    wiring_type = Ze03Wiring
    bauds = (9600,)

    def prepare(self) -> None:
        self._frames = PacketFramer(self, b"\xff", 9, is_valid)

    def start(self, port: SerialPort) -> None:
        port.write(request(MODE, POLLED))
        port.drain(0.1)

    def polling(self) -> list[bytes]:
        return [request(READ)]

    def receive(self, data: bytes, now: float) -> Iterator[Measure]:
        wiring, gas = self.wiring, getattr(self.settings, "gas", "")
        for frame in self._frames.feed(data):
            if frame[1] != READ:
                continue
            count, code, decimals = decode(frame)
            wrong = code and code != CELLS.get(gas, code)
            text = f"it is not a cell for {gas}: its gas code is {code:#x}"
            self.faults = {"wrong_cell": text} if wrong else {}
            if code and not math.isclose(wiring.resolution, 0.1**decimals):
                self.advice = [f"It reports a resolution of {0.1**decimals:g}. Check 'resolution'"]
            yield Measure(math.nan if wrong else count * wiring.resolution)
