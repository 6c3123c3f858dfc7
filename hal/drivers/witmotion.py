"""WitMotion IMUs, by their standard serial protocol."""

import math
import struct
from collections.abc import Iterator

import numpy as np

from hal.compiled import Matrix
from hal.config.sensor_drivers import WitMotionWiring
from hal.drivers.driver import Driver
from hal.drivers.framing import PacketFramer
from hal.drivers.ports import SerialPort
from hal.geometry import wrap
from hal.readings import Inertial

ACCELERATION, RATES, ANGLES, QUATERNION = 0x51, 0x52, 0x53, 0x59
FULL_SCALES = {  # of each of the four words
    ACCELERATION: (16, 16, 16, 327.68),  # g, and degrees C
    RATES: (2000, 2000, 2000),  # deg/s
    ANGLES: (180, 180, 180),
    QUATERNION: (1, 1, 1, 1),
}
KEY, UNLOCK, RATE = 0x69, 0xB588, 0x03
RATE_CODES = {10: 0x06, 50: 0x08}  # by hertz
G = 9.8  # m/s^2, the vendor's value


def write_register(register: int, value: int) -> bytes:
    return struct.pack("<2sBH", b"\xff\xaa", register, value)


def is_valid(frame: bytes) -> bool:
    return frame[1] >> 4 == 5 and sum(frame[:10]) & 0xFF == frame[10]


def decode(frame: bytes) -> tuple[int, list[float]]:
    words, scales = struct.unpack_from("<4h", frame, 2), FULL_SCALES.get(frame[1], ())
    return frame[1], [word * scale / 32768 for word, scale in zip(words, scales, strict=False)]


def rotation(roll: float, pitch: float, yaw: float) -> Matrix:
    """The rotation matrix for yaw about z, then pitch about y, then roll about x."""
    (cr, cp, cy), (sr, sp, sy) = np.cos([roll, pitch, yaw]), np.sin([roll, pitch, yaw])
    x = cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr
    y = sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr
    z = -sp, cp * sr, cp * cr
    return np.array([x, y, z])


def angles_of(turned: Matrix) -> tuple[float, float, float]:
    """The inverse of `rotation`."""
    pitch = math.atan2(-turned[2, 0], math.hypot(turned[2, 1], turned[2, 2]))
    return math.atan2(turned[2, 1], turned[2, 2]), pitch, math.atan2(turned[1, 0], turned[0, 0])


def mounting(wiring: WitMotionWiring, yaw: float) -> Matrix:
    return rotation(math.pi * wiring.upside_down, 0.0, yaw)


class WitMotion(Driver[WitMotionWiring]):
    serves = ("imu",)
    wiring_type = WitMotionWiring
    bauds = (9600, 115_200, 230_400)

    def prepare(self) -> None:
        self._frames = PacketFramer(self, b"\x55", 11, is_valid)
        self._mounting = mounting(self.wiring, self.settings.pose.yaw)
        self._latest: dict[int, list[float]] = {}

    def start(self, port: SerialPort) -> None:
        """Set the output rate, without saving it. 9600 baud carries only 87 frames per second."""
        port.write(write_register(KEY, UNLOCK))
        port.drain(0.1)
        port.write(write_register(RATE, RATE_CODES[50 if self.wiring.baud >= 57_600 else 10]))

    def receive(self, data: bytes, now: float) -> Iterator[Inertial]:
        for kind, values in map(decode, self._frames.feed(data)):
            self._latest[kind] = values
            if kind == ANGLES and RATES in self._latest:  # the last frame needed from each burst
                yield self._reading(values, self._latest.pop(RATES))

    def _reading(self, angles: list[float], rates: list[float]) -> Inertial:
        body = rotation(*np.radians(angles)) @ self._mounting.T
        roll, pitch, yaw = angles_of(body)
        force = self._latest.pop(ACCELERATION, None)
        ahead = float(G * (self._mounting[0] @ force[:3] - body[2, 0])) if force else None
        yaw_rate = math.radians(body[2] @ self._mounting @ rates)  # about the vertical
        heading = wrap(yaw + self.wiring.heading_offset) if self.settings.compass else None
        return Inertial(yaw_rate, ahead, roll, pitch, heading)
