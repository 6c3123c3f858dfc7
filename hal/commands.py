"""Velocity and torque commands for the base."""

import math
from typing import NamedTuple


class Command(NamedTuple):
    speed: float = 0.0
    turn: float = 0.0  # a yaw rate, or for a car the steering angle


STOP = Command()


class Twist(NamedTuple):
    """A motion of the body. Only an omnidirectional base is sent one; the rest get a `Command`."""

    speed: float = 0.0
    turn: float = 0.0  # as in `Command`
    lateral: float = 0.0  # m/s to the left


AT_REST = Twist()


class Sides(NamedTuple):
    """A value for each track."""

    left: float = 0.0
    right: float = 0.0


class Torques(NamedTuple):
    """For a base that takes torque, in N m at each sprocket."""

    motors: Sides  # positive drives ahead
    brakes: Sides  # never negative
    motion: Command = STOP  # the velocity that these torques should produce


Output = Command | Twist | Torques


def is_finite(output: Output) -> bool:
    parts = output if isinstance(output, Torques) else (output,)
    return all(math.isfinite(number) for part in parts for number in part)
