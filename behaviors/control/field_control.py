"""Controllers that align a vehicle's motion with a guidance field.

`strength` is the field's magnitude at the vehicle, and `error` is the heading error to the field.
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
    """The steering angle of a front-steered vehicle. It tends to 90 degrees as the speed falls."""
    return math.atan2(wheelbase * yaw_rate * math.copysign(1.0, speed), abs(speed))


def accelerations(
    strength: float, error: float, speed: float, yaw_rate: float, gains: Gains = PUBLISHED
) -> tuple[float, float]:
    """Linear and yaw acceleration, for torque control. `Chassis.efforts` converts to torques."""
    along = math.cos(error)
    return (
        gains.ahead * (strength - speed) * along - gains.damping * (1 - along) * speed,
        gains.turn * error - gains.turn_damping * yaw_rate,
    )
