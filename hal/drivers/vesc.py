"""VESC motor controllers over CAN."""

import struct
from collections.abc import Iterator
from enum import IntEnum

from hal.commands import STOP, Output, Sides, Torques
from hal.config.base_drivers import SIDES, VescWiring
from hal.drivers.driver import BaseDriver, Travel
from hal.drivers.ports import CanFrame
from hal.drivers.wheels import Wheels, net_torque


class VescCmd(IntEnum):
    DUTY = 0
    CURRENT = 1
    BRAKE = 2
    SPEED = 3
    MOTION = 9  # ERPM, motor A, duty
    CHARGE = 14  # Ah used and returned
    ENERGY = 15  # Wh used and returned
    HEAT = 16  # FET C, motor C, input A, position
    TRAVEL = 27  # tachometer, V


LAYOUTS: dict[int, tuple[str, tuple[int, ...]]] = {  # struct format, and each field's scale
    VescCmd.DUTY: (">i", (100_000,)),
    VescCmd.CURRENT: (">i", (1000,)),
    VescCmd.BRAKE: (">i", (1000,)),
    VescCmd.SPEED: (">i", (1,)),
    VescCmd.MOTION: (">ihh", (1, 10, 1000)),
    VescCmd.CHARGE: (">ii", (10_000, 10_000)),
    VescCmd.ENERGY: (">ii", (10_000, 10_000)),
    VescCmd.HEAT: (">hhhh", (10, 10, 10, 50)),
    VescCmd.TRAVEL: (">ih2x", (1, 10)),
}
COUNTS_PER_TURN = 6  # tachometer counts per electrical revolution
_HOT = 85.0  # degrees C


def encode(controller: int, message: VescCmd, *values: float) -> CanFrame:
    layout, scales = LAYOUTS[message]
    counts = (round(value * scale) for value, scale in zip(values, scales, strict=True))
    return CanFrame(message << 8 | controller, struct.pack(layout, *counts), extended=True)


def decode(frame: CanFrame) -> tuple[int, VescCmd, list[float]] | None:
    """The controller, the message and its values; None for a frame this driver does not use."""
    if not frame.extended or frame.remote or frame.id >> 8 not in LAYOUTS:
        return None
    layout, scales = LAYOUTS[frame.id >> 8]
    counts = struct.unpack(layout, frame.data)
    values = [count / scale for count, scale in zip(counts, scales, strict=True)]
    return frame.id & 255, VescCmd(frame.id >> 8), values


class Vesc(BaseDriver[VescWiring]):
    """A VESC has no armed state: it follows any command, and times out when commands stop."""

    wiring_type = VescWiring

    def prepare(self) -> None:
        wiring = self.wiring
        turns = [wiring.pole_pairs * turns for turns in wiring.turns_per_metre(self.robot)]
        self._erpm = [60 * each for each in turns]  # per m/s
        self._wheels = Wheels(self.robot, Sides(*(COUNTS_PER_TURN * t for t in turns)), 1 << 32)
        self._has_speed = [False, False]
        self.advice.append(
            "In VESC Tool, turn on CAN status messages 1, 4 and 5 at 50 Hz, and set the timeout "
            f"to {1000 * self.robot.runtime.watchdog:.0f} ms with a brake current"
        )
        if (least := wiring.least_erpm / abs(self._erpm[0])) > 0.03:
            remedy = "Lower 'Minimum ERPM' and 'least_erpm'"
            self.advice.append(f"It cannot drive slower than {least:.2f} m/s. {remedy}")

    def receive(self, data: list[CanFrame], now: float) -> Iterator[Travel]:
        for frame in data:
            try:
                found = decode(frame) if frame.id & 255 in self.wiring.motors else None
            except struct.error:
                self.rejected += 1
                continue
            if found is None:
                continue
            controller, message, values = found
            side = self.wiring.motors.index(controller)
            if message is VescCmd.MOTION:
                self._wheels.speeds[side] = values[0] / self._erpm[side]
                self._has_speed[side] = True
            elif message is VescCmd.HEAT:
                self._check_heat(SIDES[side], "controller", values[0])
                self._check_heat(SIDES[side], "winding", values[1])
            elif message is VescCmd.TRAVEL:
                self.volts = values[1]
                self._wheels.count(side, values[0], now)
                if all(self._has_speed) and (travel := self._wheels.travel()):
                    yield travel

    def arming(self) -> list[CanFrame]:
        self.armed = True
        return self.driving(STOP)

    def driving(self, output: Output) -> list[CanFrame]:
        if isinstance(output, Torques):
            return [self._torque_frame(side, output) for side in range(2)]
        return [self._speed_frame(i, v) for i, v in enumerate(self._wheels.speeds_for(output))]

    def disarming(self) -> list[CanFrame]:
        self.armed = False
        return [encode(controller, VescCmd.CURRENT, 0) for controller in self.wiring.motors]

    def _speed_frame(self, side: int, speed: float) -> CanFrame:
        wiring, erpm = self.wiring, speed * self._erpm[side]
        if abs(erpm) <= wiring.least_erpm:
            return encode(wiring.motors[side], VescCmd.BRAKE, wiring.brake_current)
        return encode(wiring.motors[side], VescCmd.SPEED, erpm)

    def _torque_frame(self, side: int, torques: Torques) -> CanFrame:
        wiring, motor, brake = self.wiring, torques.motors[side], torques.brakes[side]
        assert wiring.torque_constant
        per_amp = wiring.gears[side] * wiring.torque_constant  # N m/A at the wheel
        controller, speed = wiring.motors[side], self._wheels.speeds[side]
        if brake > abs(motor):  # brake current opposes the motion, and never reverses it
            against = brake - motor * ((speed > 0) - (speed < 0))
            return encode(controller, VescCmd.BRAKE, against / abs(per_amp))
        return encode(controller, VescCmd.CURRENT, net_torque(motor, brake, speed) / per_amp)

    def _check_heat(self, side: str, part: str, celsius: float) -> None:
        """Status frames carry no fault code, so overheating is the only fault reported."""
        code = f"{side}.{part}_hot"
        if celsius > _HOT:
            self.faults[code] = f"{side} motor: the {part} is above {_HOT:.0f} C"
        elif celsius < _HOT - 5:
            self.faults.pop(code, None)
