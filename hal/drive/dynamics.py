"""The base's motion limits, in a form that both Python and compiled loops can use."""

import math
from typing import NamedTuple

from hal.commands import Command
from hal.compiled import compiled, inner
from hal.description import RobotDescription


class Dynamics(NamedTuple):
    speed: float
    reverse_speed: float
    yaw_rate: float
    acceleration: float
    deceleration: float
    turn: float  # the greatest `Command.turn`
    turn_change: float  # the greatest change in `Command.turn` per second
    wheelbase: float  # zero for a differential base
    latency: float

    @classmethod
    def of(cls, robot: RobotDescription) -> "Dynamics":
        limits, kinematics = robot.limits, robot.kinematics
        turning = limits.yaw_rate, limits.yaw_acceleration, 0.0
        if kinematics.type == "ackermann":
            turning = kinematics.max_steer, kinematics.steer_rate, kinematics.wheelbase
        speeds = limits.speed, limits.reverse_speed, limits.yaw_rate
        accelerations = limits.acceleration, limits.deceleration
        return cls(*speeds, *accelerations, *turning, robot.safety.latency)

    def capped(self, command: Command, top_speed: float) -> Command:
        """Limit a command to `top_speed` and the base's limits, on the same arc if possible."""
        return _bounded(self, command, top_speed)

    def speed_to_stop_within(self, distance: float, reaction: float) -> float:
        """The highest speed that allows a stop within `distance`, braking after `reaction` s."""
        shed = self.deceleration * (self.latency + reaction)
        return math.sqrt(shed**2 + 2 * self.deceleration * distance) - shed


@inner
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inner
def yaw_rate_of(dynamics: Dynamics, speed: float, turn: float) -> float:
    return speed * math.tan(turn) / dynamics.wheelbase if dynamics.wheelbase > 0 else turn


@inner
def slowed(dynamics: Dynamics, command: Command, share: float) -> Command:
    """Scale a command's speed by `share`, on the same arc."""
    return Command(command.speed * share, command.turn * (1.0 if dynamics.wheelbase > 0 else share))


@inner
def ramped(dynamics: Dynamics, last: Command, wanted: Command, period: float) -> Command:
    """The command nearest to `wanted` that the acceleration limits allow in one period."""
    sign = math.copysign(1.0, last.speed if last.speed else wanted.speed)
    now = abs(last.speed)
    slowest = now - dynamics.deceleration * period
    if slowest < 0:  # reversing: the rest of the period is spent accelerating
        slowest *= dynamics.acceleration / dynamics.deceleration
    speed = sign * clamp(sign * wanted.speed, slowest, now + dynamics.acceleration * period)
    swing = dynamics.turn_change * period
    return Command(speed, clamp(wanted.turn, last.turn - swing, last.turn + swing))


@inner
def braking_time(dynamics: Dynamics, command: Command) -> float:
    """The time needed to stop without leaving the arc."""
    turning = 0.0 if dynamics.wheelbase > 0 else abs(command.turn) / dynamics.turn_change
    return max(abs(command.speed) / dynamics.deceleration, turning)


@compiled
def braked(dynamics: Dynamics, last: Command, period: float) -> Command:
    """One period of the hardest braking that keeps to the arc."""
    return slowed(dynamics, last, max(1 - period / max(braking_time(dynamics, last), 1e-9), 0.0))


def _bounded(dynamics: Dynamics, wanted: Command, top_speed: float) -> Command:
    if dynamics.wheelbase > 0:
        wanted = Command(wanted.speed, clamp(wanted.turn, -dynamics.turn, dynamics.turn))
    fastest = min(dynamics.speed if wanted.speed > 0 else dynamics.reverse_speed, top_speed)
    share = 1.0
    if abs(wanted.speed) > fastest:
        share = fastest / abs(wanted.speed)
    yaw_rate = abs(yaw_rate_of(dynamics, wanted.speed, wanted.turn))
    if yaw_rate * share > dynamics.yaw_rate:
        share = dynamics.yaw_rate / yaw_rate
    return slowed(dynamics, wanted, share)


@compiled
def limited(dynamics: Dynamics, last: Command, wanted: Command, period: float) -> Command:
    """The next command on the way to `wanted`. A stop keeps to the arc."""
    if wanted.speed == 0 and wanted.turn == 0 and last.speed != 0:
        return braked(dynamics, last, period)
    return ramped(dynamics, last, wanted, period)
