"""What a base is told to do."""

from typing import NamedTuple


class Command(NamedTuple):
    speed: float = 0.0
    turn: float = 0.0  # a yaw rate, or for a car the steering angle


STOP = Command()
