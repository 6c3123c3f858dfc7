"""Controllers that bring a vehicle's motion into line with a guidance field.

`strength` is the field's magnitude at the vehicle, and `error` the turn that would face along it.
"""

import math
from typing import NamedTuple


class Gains(NamedTuple):
    ahead: float = 1.0
    turn: float = 4.0
    damping: float = 1.0  # of speed that is not along the field; for torque control
    turn_damping: float = 2.0


PUBLISHED = Gains()


def velocities(strength: float, error: float, gains: Gains = PUBLISHED) -> tuple[float, float]:
    """Speed and yaw rate. Facing away from the field, the vehicle backs up as it turns."""
    return gains.ahead * strength * math.cos(error), gains.turn * error


def steering(speed: float, yaw_rate: float, wheelbase: float) -> float:
    """For a front-steered vehicle. It tends to a right angle as the speed falls."""
    return math.atan2(wheelbase * yaw_rate * math.copysign(1.0, speed), abs(speed))


def accelerations(
    strength: float, error: float, speed: float, yaw_rate: float, gains: Gains = PUBLISHED
) -> tuple[float, float]:
    """Ahead and in yaw, for torque control. `Chassis.efforts` turns them into torques."""
    along = math.cos(error)
    return (
        gains.ahead * (strength - speed) * along - gains.damping * (1 - along) * speed,
        gains.turn * error - gains.turn_damping * yaw_rate,
    )
