"""What bases with a left and a right motor have in common."""

import math

from hal.commands import Command, Sides
from hal.description import RobotDescription
from hal.drivers.driver import Travel

_JUMP = 0.05  # m that a wheel may gain on thrice its top speed, before its counter is doubted
_BUNCHING = 0.1  # s by which reports may come closer together than they were made


class Wheels:
    """From counters to travel. `counts_a_metre` is signed; counters wrap at `modulus`, if any."""

    def __init__(self, robot: RobotDescription, counts_a_metre: Sides, modulus: int = 0) -> None:
        self.speeds = [0.0, 0.0]  # m/s; the driver keeps these
        self._track: float = getattr(robot.kinematics, "track_width", 0.0)
        self._scale, self._modulus = counts_a_metre, modulus
        self._fastest = 3 * (robot.limits.speed + robot.limits.yaw_rate * self._track / 2)
        self._last: list[tuple[float, float] | None] = [None, None]  # count and time
        self._rolled, self._fresh = [0.0, 0.0], [False, False]

    def speeds_for(self, command: Command, most: float = math.inf) -> Sides:
        """If one side would pass `most`, both slow, so that the arc stays the same."""
        swing = command.turn * self._track / 2
        share = min(most / max(abs(command.speed) + abs(swing), 1e-9), 1.0)
        return Sides(share * (command.speed - swing), share * (command.speed + swing))

    def count(self, side: int, count: float, now: float) -> float:
        """Take a counter's value, and give the metres since its last."""
        last, then = self._last[side] or (count, now)
        step = count - last
        if self._modulus:
            step = (step + self._modulus // 2) % self._modulus - self._modulus // 2
        metres = step / self._scale[side]
        if abs(metres) > self._fastest * (now - then + _BUNCHING) + _JUMP:  # reset, or garbled
            metres = self.speeds[side] * min(now - then, _BUNCHING)
        self._last[side], self._fresh[side] = (count, now), True
        self._rolled[side] += metres
        return metres

    def travel(self) -> Travel | None:
        """None until both sides have counted anew, so that one dead side is a silent base."""
        if not all(self._fresh):
            return None
        rolled, self._rolled, self._fresh = self._rolled, [0.0, 0.0], [False, False]
        return Travel(*self._motion(*rolled), *self._motion(*self.speeds))

    def _motion(self, left: float, right: float) -> tuple[float, float]:
        return (left + right) / 2, (right - left) / self._track if self._track else 0.0


def net_torque(motor: float, brake: float, speed: float) -> float:
    """For a side whose motor is also its brake. The brake fades out below 5 cm/s."""
    return motor - brake * min(max(speed / 0.05, -1.0), 1.0)
