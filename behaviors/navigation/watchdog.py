"""Notices when a task has stopped getting anywhere."""

import math

from hal.robot import Robot

PATIENCE = 10.0  # s without progress before a task gives up: time for a person to step aside


class Watchdog:
    def __init__(self, least_gain: float) -> None:
        self.idle = 0.0  # s since there was last a gain
        self._least_gain, self._best = least_gain, math.inf

    def watch(self, remaining: float, period: float) -> float:
        """Call it on each tick that the task runs, so that no pause counts. Returns `idle`."""
        self.idle += period
        if remaining < self._best - self._least_gain:
            self._best, self.idle = remaining, 0.0
        return self.idle


def hindrance(robot: Robot, otherwise: str) -> str:
    """The likeliest reason why the robot is not moving."""
    return robot.localisation.trouble or robot.health.blind or robot.motion.obstructed or otherwise
