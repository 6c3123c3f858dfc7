"""Emulated GPS, IMU and hazard sensors."""

import functools
import math
import operator
import struct

import numpy as np

from hal.config.sensor_drivers import PPB_PER_UNIT
from hal.drivers import gmc, witmotion, ze03
from hal.readings import Counts, Fix, Frame, Inertial, Measure
from hal.sim.emulators.emulator import Emulator


class NmeaEmulator(Emulator):
    _fixed = -math.inf

    def update(self, frame: Frame) -> None:
        minutes, seconds = divmod(round(self.now, 2), 60)
        clock = f"{minutes // 60 % 24:02.0f}{minutes % 60:02.0f}{seconds:05.2f}"
        if isinstance(fix := frame.readings.get(self.name), Fix):
            self._fixed = self.now
            place = f"{_coordinate(fix.latitude, 2, 'NS')},{_coordinate(fix.longitude, 3, 'EW')}"
            self._send(f"GNGGA,{clock},{place},1,12,0.9,100.0,M,0.0,M,,")
            self._send(f"GNGST,{clock},1.0,,,,{fix.accuracy:.3f},{fix.accuracy:.3f},1.0")
        elif self.every(1.0) and self.now - self._fixed > 1 + 1 / self.settings.rate:
            self._send(f"GNGGA,{clock},,,,,0,00,99.9,,,,,,")

    def _send(self, body: str) -> None:
        self.outgoing += f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def _coordinate(degrees: float, digits: int, sides: str) -> str:
    whole, minutes = divmod(round(abs(degrees) * 60, 7), 60)
    return f"{whole:0{digits}.0f}{minutes:010.7f},{sides[degrees < 0]}"


class WitMotionEmulator(Emulator):
    _period, _unlocked = 0.1, False

    def consume(self, unread: bytes) -> int:
        if unread[0] != 0xFF:
            return 1
        if len(unread) < 5:
            return 0
        register, value = struct.unpack_from("<BH", unread, 2)
        self._unlocked |= (register, value) == (witmotion.KEY, witmotion.UNLOCK)
        if register == witmotion.RATE and self._unlocked:
            rates = {code: hertz for hertz, code in witmotion.RATE_CODES.items()}
            self._period = 1 / rates.get(value, 10)
        return 5

    def update(self, frame: Frame) -> None:
        reading = self.readings.get(self.name)
        if not (self.every(self._period) and isinstance(reading, Inertial)):
            return
        yaw = frame.odometry.yaw if reading.heading is None else reading.heading
        body = witmotion.rotation(reading.roll, reading.pitch, yaw - self.wiring.heading_offset)
        mounting = witmotion.mounting(self.wiring, self.settings.pose.yaw)
        force = body[2] + [(reading.acceleration or 0.0) / witmotion.G, 0.0, 0.0]
        self._send(witmotion.ACCELERATION, *mounting.T @ force, 25.0)
        self._send(witmotion.RATES, *mounting[2] * math.degrees(reading.yaw_rate))
        self._send(witmotion.ANGLES, *np.degrees(witmotion.angles_of(body @ mounting)))

    def _send(self, kind: int, *values: float) -> None:
        scaled = zip(values, witmotion.FULL_SCALES[kind], strict=True)
        words = [min(max(round(32768 * value / full), -32768), 32767) for value, full in scaled]
        body = struct.pack("<BB4h", 0x55, kind, *[*words, 0][:4])
        self.outgoing += body + bytes([sum(body) & 0xFF])


class GmcEmulator(Emulator):
    """A GMC-500+, or at 57600 baud a GMC-300E with its narrower counts."""

    def prepare(self) -> None:
        self._width = 2 if self.wiring.baud == 57_600 else 4
        self._streaming, self._count, self._last = False, 0.0, 0

    def consume(self, unread: bytes) -> int:
        command, ended, _ = unread.partition(b">>")
        name = command.rpartition(b"<")[2]
        if not ended:
            return 0
        if name == b"GETVER":
            self.outgoing += b"GMC-300Re 4.54" if self._width == 2 else b"GMC-500+Re 2.22"
        elif name == b"GETCPM":
            self.outgoing += min(60 * self._last, 256**self._width - 1).to_bytes(self._width, "big")
        elif name.startswith(b"HEARTBEAT"):
            self._streaming = name.endswith(b"1")
        return len(command) + 2

    def update(self, frame: Frame) -> None:
        reading = frame.readings.get(self.name)
        if isinstance(reading, Counts):
            self._count += reading.counts
        elif isinstance(reading, Measure) and math.isfinite(reading.value):  # a dose rate
            self._count += reading.value * self.settings.cps / self.settings.rate
        if self.every(1.0):
            self._last, self._count = min(round(self._count), gmc.FULL_SCALES[self._width]), 0.0
            self.outgoing += self._last.to_bytes(self._width, "big") if self._streaming else b""


class _GasEmulator(Emulator):
    @property
    def value(self) -> float:
        reading = self.readings.get(self.name)
        return reading.value if isinstance(reading, Measure) and reading.value > 0 else 0.0


class Ze03Emulator(_GasEmulator):
    _pushing = True

    def consume(self, unread: bytes) -> int:
        if unread[0] == 0xFF and len(unread) < 9:
            return 0
        if unread[0] != 0xFF or not ze03.is_valid(unread[:9]):
            return 1
        if unread[2] == ze03.MODE:
            self._pushing = unread[3] == ze03.PUSHED
            self.outgoing += ze03.framed(bytes([ze03.MODE, 1]))
        elif unread[2] == ze03.READ:
            self._report()
        return 9

    def update(self, frame: Frame) -> None:
        if self.every(1.0) and self._pushing:
            self._report()

    def _report(self) -> None:
        step, code = self.wiring.resolution, ze03.CELLS.get(getattr(self.settings, "gas", ""), 0)
        fields = min(round(self.value / step), 65_535), code, max(round(-math.log10(step)), 0)
        self.outgoing += ze03.framed(struct.pack(">BHBB", ze03.READ, *fields))


class SpecEmulator(_GasEmulator):
    def consume(self, unread: bytes) -> int:
        if unread[:1] == b"\r":
            parts = round(self.value * PPB_PER_UNIT[self.settings.unit])
            line = f"110816020110, {parts}, 23, 40, 32768, 26000, 24000, 00, 00, 01, 02\r\n"
            self.outgoing += line.encode()
        return 1
