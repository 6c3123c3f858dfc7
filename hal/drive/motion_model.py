"""A motion model for each kind of base, so that behaviours need not check the kind."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from hal.commands import Twist
from hal.drive.dynamics import Dynamics


class MotionModel(ABC):
    """What `Twist.turn` means on this base, and which moves the base can make."""

    can_spin: ClassVar[bool]  # whether it turns with little or no forward speed
    can_strafe: ClassVar[bool] = False  # whether it drives sideways
    position_tolerance: ClassVar[float]  # body lengths, by default
    heading_tolerance: ClassVar[float]  # rad on arrival; a base that spins corrects it afterwards
    turn_observable_above: ClassVar[float]  # m/s; below this, the yaw rate does not show the turn

    top_turn: float  # the `Twist.turn` of a full joystick
    turning_radius = 0.0  # m
    steering_time = 0.0  # s from lock to lock
    spin_stopping_time = 0.0  # s to stop from the fastest spin

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics

    @abstractmethod
    def command(self, speed: float, yaw_rate: float) -> Twist:
        """The command that gives these velocities."""

    @abstractmethod
    def yaw_acceleration(self, speed: float) -> float:
        """The greatest yaw acceleration at this speed."""


class DifferentialModel(MotionModel):
    """`Twist.turn` is the yaw rate."""

    can_spin, position_tolerance, heading_tolerance = True, 0.3, math.inf
    turn_observable_above = 0.0

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(dynamics)
        self.top_turn = dynamics.yaw_rate
        self.spin_stopping_time = dynamics.turn / dynamics.turn_change

    def command(self, speed: float, yaw_rate: float) -> Twist:
        return Twist(float(speed), float(yaw_rate))

    def yaw_acceleration(self, speed: float) -> float:
        return self._dynamics.turn_change


class OmnidirectionalModel(DifferentialModel):
    """It travels nose first like a differential base, and steps sideways where that helps."""

    can_strafe = True


class AckermannModel(MotionModel):
    """`Twist.turn` is the steering angle. At rest the base cannot yaw, and centres its wheels."""

    can_spin, position_tolerance, heading_tolerance = False, 0.15, math.radians(8)
    turn_observable_above = 0.3

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(dynamics)
        self.top_turn = dynamics.turn
        self.turning_radius = dynamics.wheelbase / math.tan(dynamics.turn)
        self.steering_time = 2 * dynamics.turn / dynamics.turn_change

    def command(self, speed: float, yaw_rate: float) -> Twist:
        steer = math.atan(self._dynamics.wheelbase * yaw_rate / speed) if speed else 0.0
        return Twist(float(speed), steer)

    def yaw_acceleration(self, speed: float) -> float:
        return self._dynamics.turn_change * (abs(speed) / self._dynamics.wheelbase)


def model_of(dynamics: Dynamics) -> MotionModel:
    if dynamics.lateral_speed:
        return OmnidirectionalModel(dynamics)
    return AckermannModel(dynamics) if dynamics.wheelbase > 0 else DifferentialModel(dynamics)
