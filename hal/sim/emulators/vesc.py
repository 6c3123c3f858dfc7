"""Emulates two VESCs with status messages on. Each coasts after 1 s without a command."""

import struct

from hal.drivers.ports import CanFrame
from hal.drivers.vesc import COUNTS_PER_TURN, VescCmd
from hal.readings import Frame
from hal.sim.emulators.emulator import FREE, CanEmulator, Effort

_TIMEOUT = 1.0  # s
_POWER_ON_COUNT = 2**31 - 500  # so that every trial sees the counter wrap


class VescEmulator(CanEmulator):
    def prepare(self) -> None:
        self._turns = [self.wiring.pole_pairs * t for t in self.wiring.turns_per_metre(self.robot)]
        self._fed = [0.0, 0.0]

    def on_frame(self, frame: CanFrame) -> None:
        wiring, message = self.wiring, frame.id >> 8
        if not frame.extended or frame.id & 255 not in wiring.motors or len(frame.data) != 4:
            return
        side, value = wiring.motors.index(frame.id & 255), struct.unpack(">i", frame.data)[0]
        torque = value / 1000 * (wiring.torque_constant or 0.0) * wiring.gears[side]
        self._fed[side] = self.now
        if message == VescCmd.SPEED and abs(value) >= wiring.least_erpm:
            self.efforts[side] = Effort("speed", value / 60 / self._turns[side])
        elif message == VescCmd.BRAKE and value:
            self.efforts[side] = Effort("brake", abs(torque))
        elif message == VescCmd.CURRENT and value:
            self.efforts[side] = Effort("torque", torque)
        else:
            self.efforts[side] = FREE

    def update(self, frame: Frame) -> None:
        due = self.every(0.02) and not self.emergency  # the button cuts their power
        for side, controller in enumerate(self.wiring.motors):
            turns = self._turns[side]
            if self.now - self._fed[side] > _TIMEOUT or self.emergency:
                self.efforts[side] = FREE
            if due:
                count = _POWER_ON_COUNT + round(self.rolled[side] * turns * COUNTS_PER_TURN)
                erpm = round(self.speeds[side] * turns * 60)
                for message, data in (
                    (VescCmd.MOTION, struct.pack(">ihh", erpm, 0, 0)),
                    (VescCmd.HEAT, struct.pack(">4h", 350, 300, 0, 0)),
                    (VescCmd.TRAVEL, struct.pack(">Ih2x", count % 2**32, round(10 * self.volts))),
                ):
                    self.send_frame(CanFrame(message << 8 | controller, data, extended=True))
