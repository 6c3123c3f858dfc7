"""Models of how a base responds to commands."""

import math
from typing import Protocol

from hal.commands import Command, Output, Torques, Twist
from hal.description import RobotDescription
from hal.sim.tracked_vehicle import TrackedVehicle

_GRIP_TIME = 0.2  # s


class Vehicle(Protocol):
    """Models velocities only. `SimBody` integrates them and checks for collisions."""

    @property
    def speed(self) -> float: ...

    @property
    def yaw_rate(self) -> float: ...

    @property
    def slip(self) -> tuple[float, float]:
        """The wheels' speed and yaw rate minus the body's."""

    def drive(self, command: Output, seconds: float) -> tuple[float, float]:
        """Obey a command for a short time. Returns the distance and the angle covered."""

    def halt(self) -> None:
        """Stop at once, as after a collision."""


class Servo:
    """A value that follows its target with a first-order lag, but never faster than a limit."""

    def __init__(self, lag: float) -> None:
        self.value = 0.0
        self._lag = max(lag, 1e-9)

    def follow(self, target: float, rate: float, seconds: float) -> float:
        """Returns the integral of the value. It is exact, so the step's length does not matter."""
        error = target - self.value
        ramping = min(max(abs(error) / rate - self._lag, 0.0), seconds)
        ramp = math.copysign(rate * ramping, error)
        settled = (error - ramp) * -math.expm1((ramping - seconds) / self._lag)
        covered = (self.value + ramp / 2) * ramping + target * (seconds - ramping)
        self.value = target if abs(error) < 1e-9 else self.value + ramp + settled
        return covered - settled * self._lag


class _Wheeled:
    def __init__(self, description: RobotDescription, lag: float) -> None:
        self._limits = description.limits
        self._speed, self._turn = Servo(lag), Servo(lag)

    @property
    def speed(self) -> float:
        return self._speed.value

    def _roll(self, wanted: float, seconds: float) -> float:
        limits = self._limits
        wanted = min(max(wanted, -limits.reverse_speed), limits.speed)
        braking = self.speed * (wanted - self.speed) < 0
        rate = limits.deceleration if braking else limits.acceleration
        return self._speed.follow(wanted, rate, seconds)

    def _turn_towards(self, wanted: float, limit: float, rate: float, seconds: float) -> float:
        return self._turn.follow(min(max(wanted, -limit), limit), rate, seconds)


class DifferentialVehicle(_Wheeled):
    """It skids in a turn, so the body turns less than the wheels do."""

    def __init__(self, description: RobotDescription, lag: float) -> None:
        super().__init__(description, lag)
        self._gain = description.simulation.turn_gain

    @property
    def yaw_rate(self) -> float:
        return self._gain * self._turn.value

    @property
    def slip(self) -> tuple[float, float]:
        return 0.0, self._turn.value - self.yaw_rate

    def drive(self, command: Output, seconds: float) -> tuple[float, float]:
        assert isinstance(command, Command)
        limits = self._limits
        angle = self._turn_towards(command.turn, limits.yaw_rate, limits.yaw_acceleration, seconds)
        return self._roll(command.speed, seconds), self._gain * angle

    def halt(self) -> None:
        self._speed.value = self._turn.value = 0.0


class OmnidirectionalVehicle(DifferentialVehicle):
    """Its rollers let it turn without skidding."""

    def __init__(self, description: RobotDescription, lag: float) -> None:
        super().__init__(description, lag)
        self._gain, self._lateral = 1.0, Servo(lag)

    @property
    def lateral_speed(self) -> float:
        return self._lateral.value

    def drive(self, command: Output, seconds: float) -> tuple[float, float]:
        assert not isinstance(command, Torques)
        return super().drive(Command(command.speed, command.turn), seconds)

    def strafe(self, command: Output, seconds: float) -> float:
        """Returns the distance covered to the left."""
        limits, top = self._limits, self._limits.lateral_speed or 0.0
        wanted = min(max(command.lateral, -top), top) if isinstance(command, Twist) else 0.0
        braking = self.lateral_speed * (wanted - self.lateral_speed) < 0
        rate = limits.deceleration if braking else limits.acceleration
        return self._lateral.follow(wanted, rate, seconds)

    def halt(self) -> None:
        super().halt()
        self._lateral.value = 0.0


class AckermannVehicle(_Wheeled):
    slip = 0.0, 0.0

    def __init__(self, description: RobotDescription, lag: float) -> None:
        super().__init__(description, lag)
        assert description.kinematics.type == "ackermann"
        self._car = description.kinematics

    @property
    def yaw_rate(self) -> float:
        return self.speed * math.tan(self._turn.value) / self._car.wheelbase

    def drive(self, command: Output, seconds: float) -> tuple[float, float]:
        assert isinstance(command, Command)
        car = self._car
        steer = self._turn_towards(command.turn, car.max_steer, car.steer_rate, seconds) / seconds
        distance = self._roll(command.speed, seconds)
        return distance, distance * math.tan(steer) / car.wheelbase

    def halt(self) -> None:
        self._speed.value = 0.0


class SlippingVehicle:
    """Wraps a vehicle, so that wheel slip can lose a fraction of its motion."""

    def __init__(self, wheels: Vehicle) -> None:
        self.loss = 0.0  # the fraction lost; it takes effect gradually, as the body has mass
        self._wheels, self._lost = wheels, Servo(_GRIP_TIME)
        self._rollers = wheels if isinstance(wheels, OmnidirectionalVehicle) else None

    @property
    def speed(self) -> float:
        return self._wheels.speed * (1 - self._lost.value)

    @property
    def yaw_rate(self) -> float:
        return self._wheels.yaw_rate * (1 - self._lost.value)

    @property
    def slip(self) -> tuple[float, float]:
        wheels, lost = self._wheels, self._lost.value
        return wheels.slip[0] + lost * wheels.speed, wheels.slip[1] + lost * wheels.yaw_rate

    def drive(self, command: Output, seconds: float) -> tuple[float, float]:
        distance, angle = self._wheels.drive(command, seconds)
        if self.loss or self._lost.value:
            self._lost.follow(self.loss, 1 / _GRIP_TIME, seconds)
        return distance * (1 - self._lost.value), angle * (1 - self._lost.value)

    @property
    def lateral_speed(self) -> float:
        return self._rollers.lateral_speed if self._rollers else 0.0

    def strafe(self, command: Output, seconds: float) -> float:
        return self._rollers.strafe(command, seconds) if self._rollers else 0.0

    def halt(self) -> None:
        self._wheels.halt()


def make_vehicle(description: RobotDescription) -> Vehicle:
    lag = description.simulation.lag
    lag = default_delay(description) if lag is None else lag
    if description.drivetrain:
        return TrackedVehicle(description, lag)
    if description.kinematics.type == "ackermann":
        return AckermannVehicle(description, lag)
    strafes = description.kinematics.type == "omnidirectional"
    return (OmnidirectionalVehicle if strafes else DifferentialVehicle)(description, lag)


def default_delay(description: RobotDescription) -> float:
    """The delay, and also the lag, of a base whose file does not give them."""
    return description.safety.latency / (4 if description.drivetrain else 2)
