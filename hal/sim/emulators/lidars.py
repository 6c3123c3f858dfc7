"""Emulated lidars. Each beam is sampled when the mirror reaches it, so motion skews a sweep."""

import math
import struct

import numpy as np

from hal.compiled import Floats
from hal.drivers import hokuyo, ldrobot, rplidar
from hal.readings import Frame, Scan
from hal.sim.emulators.emulator import Emulator

FINE_BEAMS = 1440  # of the simulator's scans, from which these take their samples


class _LidarEmulator(Emulator):
    sample_rate: float
    _sampled = 0  # samples taken so far

    def due(self, batch: int = 1) -> Floats:
        """The indices of the samples that are now due."""
        first, self._sampled = self._sampled, int(self.now * self.sample_rate / batch) * batch
        return np.arange(first, self._sampled, dtype=float)

    def millimetres(self, angles: Floats) -> Floats:
        """Ranges at angles counter-clockwise from above. No return is inf, and invalid is NaN."""
        scan = self.readings[self.name]
        assert isinstance(scan, Scan)
        angles = -angles if self.wiring.upside_down else angles
        beams = np.round((angles - scan.angle_min) / scan.angle_increment).astype(int)
        ranges: Floats = 1000 * scan.ranges[beams % len(scan.ranges)]
        return ranges


class RplidarEmulator(_LidarEmulator):
    """An A1 or A2. It keeps scanning after the host disconnects."""

    sample_rate = 2000
    _SCAN_RATE = 7.1
    _scanning = False

    def consume(self, unread: bytes) -> int:
        if unread[0] != 0xA5:
            return 1
        command = unread[1] if len(unread) > 1 else 0
        size = 4 + sum(unread[2:3]) if command & 0x80 else 2
        if len(unread) < size:
            return 0
        self._scanning = command == rplidar.SCAN or (self._scanning and command == rplidar.MOTOR)
        self.outgoing += {
            rplidar.HEALTH: bytes.fromhex("a55a0300000006 000000"),
            rplidar.INFO: bytes.fromhex("a55a1400000004 181d0107") + bytes(16),
            rplidar.SCAN: bytes.fromhex("a55a0500004081"),
        }.get(command, b"")
        return size

    def update(self, frame: Frame) -> None:
        step = 360 * self._SCAN_RATE / self.sample_rate
        degrees = self.due() * step % 360
        if self._scanning:
            ranges = np.nan_to_num(self.millimetres(-np.radians(degrees)), posinf=0)
            nodes = np.zeros(len(degrees), rplidar.NODE)
            nodes["flags"] = np.where(degrees < step, 1, 2) | np.where(ranges > 0, 15 << 2, 0)
            nodes["angle"] = (64 * degrees).astype(int) << 1 | 1
            nodes["distance"] = np.where(4 * ranges < 65_536, 4 * ranges, 0)
            self.outgoing += nodes.tobytes()


class LdrobotEmulator(_LidarEmulator):
    sample_rate = 4500
    _DEG_PER_S = 3590

    def update(self, frame: Frame) -> None:
        degrees = self.due(ldrobot.POINTS) * self._DEG_PER_S / self.sample_rate % 360
        ranges = np.nan_to_num(self.millimetres(-np.radians(degrees)), posinf=0).clip(0, 65_535)
        for at in range(0, len(degrees), ldrobot.POINTS):
            first, last = (int(100 * degrees[at + k]) for k in (0, ldrobot.POINTS - 1))
            body = ldrobot.MARK + struct.pack("<HH", self._DEG_PER_S, first)
            body += b"".join(struct.pack("<HB", int(r), 200) for r in ranges[at:][: ldrobot.POINTS])
            body += struct.pack("<HH", last, round(1000 * self.now) % 30_000)
            self.outgoing += body + bytes([ldrobot.crc(body)])


class HokuyoEmulator(_LidarEmulator):
    """A URG-04LX, which sends each scan once its mirror has passed the last step."""

    _AROUND, _FIRST, _FRONT, _LAST = 1024, 44, 384, 725
    sample_rate = 10 * _AROUND

    def prepare(self) -> None:
        self._request = b""  # the active scan request
        self._raw = np.zeros(self._AROUND, int)
        self._parameters = {
            "MODL": "URG-04LX(emulated)",
            "DMIN": 20,
            "DMAX": round(1000 * self.settings.range),
            "ARES": self._AROUND,
            "AMIN": self._FIRST,
            "AMAX": self._LAST,
            "AFRT": self._FRONT,
            "SCAN": 600,
        }

    def consume(self, unread: bytes) -> int:
        line, ended, _ = unread.partition(b"\n")
        if not ended:
            return 0
        if line == b"PP":
            pairs = (f"{key}:{value}".encode() for key, value in self._parameters.items())
            self._reply(line, b"00", *(pair + b";" + hokuyo.checksum(pair) for pair in pairs))
        elif line == b"QT" or (line[:2] == b"MD" and len(line) == 15 and line[2:].isdigit()):
            self._request = b"" if line == b"QT" else line
            self._reply(line, b"00")
        elif line:
            self._reply(line, b"0C" if line[:2] == b"MD" else b"0E")
        return len(line) + 1

    def update(self, frame: Frame) -> None:
        steps = (self.due() % self._AROUND).astype(int)
        ranges = self.millimetres((steps - self._FRONT) * (math.tau / self._AROUND))
        self._raw[steps] = np.nan_to_num(ranges, nan=7, posinf=0)
        if self._request and self._LAST in steps:
            first, last = int(self._request[2:6]), int(self._request[6:10])
            text = _encoded(self._raw[first : last + 1].tolist(), 3)
            lines = [_encoded([round(1000 * self.now)], 4)]
            lines += [text[at : at + 64] for at in range(0, len(text), 64)]
            self._reply(self._request, b"99", *(line + hokuyo.checksum(line) for line in lines))

    def _reply(self, echo: bytes, status: bytes, *lines: bytes) -> None:
        self.outgoing += b"\n".join([echo, status + hokuyo.checksum(status), *lines]) + b"\n\n"


def _encoded(numbers: list[int], width: int) -> bytes:
    shifts = range(6 * width - 6, -1, -6)
    return bytes((number >> shift & 0x3F) + 0x30 for number in numbers for shift in shifts)
