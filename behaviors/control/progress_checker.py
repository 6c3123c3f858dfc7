"""Notices when a task has stopped getting anywhere."""

import math

from hal.robot import Robot

PATIENCE = 10.0  # s without progress before a task gives up: time for a person to step aside


class GoalProgressChecker:
    def __init__(self, least_gain: float) -> None:
        self.idle = 0.0  # s since there was last a gain
        self._least_gain, self._best = least_gain, math.inf

    def watch(self, remaining: float, period: float) -> float:
        """Call it on each tick that the task runs, so that no pause counts. Returns `idle`."""
        self.idle += period
        if remaining < self._best - self._least_gain:
            self._best, self.idle = remaining, 0.0
        return self.idle


class PoseProgressChecker:
    """Notices when the robot has stopped getting away from where it was."""

    def __init__(self, robot: Robot, turning_counts: bool = False) -> None:
        self.idle = 0.0  # s since there was last any
        self.travelled = 0.0  # m, leaving out any shuffling on the spot
        self._robot, self._mark = robot, robot.range.odometry
        self._lever = robot.shape.radius if turning_counts else 0.0

    def watch(self) -> float:
        """Call it on each tick that the task runs. Returns `idle`."""
        robot = self._robot
        x, y, turn = self._mark.towards(robot.range.odometry)
        self.idle += robot.timing.latest
        if math.hypot(x, y) + self._lever * abs(turn) > robot.shape.length / 4:
            self.travelled += math.hypot(x, y)
            self._mark, self.idle = robot.range.odometry, 0.0
        return self.idle


def stall_reason(robot: Robot, otherwise: str) -> str:
    """The likeliest reason why the robot is not moving."""
    unfit = robot.localisation.trouble or robot.health.blind or robot.zones.breach
    return unfit or robot.motion.obstructed or otherwise
