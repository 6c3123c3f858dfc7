"""Drives by the range sensors alone, with the local controller. It needs no map or localisation."""

import math

from behaviors.control.controller import Controller
from behaviors.recovery.surroundings import forward_threshold
from hal.robot import Robot

_REACTION = 1.75  # s


class Avoider:
    def __init__(self, robot: Robot) -> None:
        self.blocked = False  # whether no way ahead is open
        self._robot, self._controller = robot, Controller(robot)

    def drive(self, speed: float, desired: float = 0.0, distance: float = math.inf) -> None:
        """Set this tick's intent: head for the `desired` bearing, or the nearest open one.

        Obstacles beyond `distance` are ignored.
        """
        robot, threshold = self._robot, forward_threshold(self._robot)
        far = min(2 * robot.shape.length + _REACTION * speed, distance + threshold)
        command = self._controller.wander(speed, desired, far, min(1.4 * threshold, far / 2))
        self.blocked = command is None
        if command is not None:
            robot.drive.steer(command)
