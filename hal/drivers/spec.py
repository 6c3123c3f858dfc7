"""SPEC Sensors DGS gas modules."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hal.drivers.driver import Driver
from hal.drivers.framing import Lines
from hal.drivers.wiring import SerialWiring
from hal.files.settings import Count
from hal.readings import Measure

if TYPE_CHECKING:
    from hal.description import RobotDescription

PARTS_A_BILLION = {"ppb": 1.0, "ppm": 1e3, "%vol": 1e7}
_LINE = re.compile(rb"\s*(\d{1,16}), ?(-?\d{1,10})(?:, ?-?\d{1,10}){9}\s*")


def decode(line: bytes) -> tuple[str, int] | None:
    """The cell's serial number, and parts a billion."""
    match = _LINE.fullmatch(line)
    return (match[1].decode(), int(match[2])) if match else None


class SpecWiring(SerialWiring):
    baud: Count = 9600

    def misfit(self, robot: "RobotDescription") -> str:
        units = {getattr(s, "unit", "") for s in robot.sensors.values() if s.wiring == self}
        if units - PARTS_A_BILLION.keys():
            return f"a SPEC module measures by volume; use a unit of {', '.join(PARTS_A_BILLION)}"
        return ""


class Spec(Driver[SpecWiring]):
    serves = ("gas",)
    wiring_type = SpecWiring
    bauds = (9600,)

    def prepare(self) -> None:
        self._lines = Lines(self, b"\n")
        self._unit = PARTS_A_BILLION[self.settings.unit]

    def polling(self) -> list[bytes]:
        return [b"\r"]

    def receive(self, data: bytes, now: float) -> Iterator[Measure]:
        for found in map(decode, self._lines.feed(data)):
            if found is None:
                self.rejected += 1
            else:  # a clean cell drifts a little below zero
                self.identity = f"cell {found[0]}"
                yield Measure(max(found[1], 0) / self._unit)
