"""Drives a manoeuvre that the operator specified, such as a car's three-point turn."""

from collections.abc import Sequence

from py_trees.common import Status
from pydantic import Field

from behaviors.control.progress_checker import STALL_TIMEOUT, PoseProgressChecker, stall_reason
from hal.commands import Twist
from hal.files.settings import Settings
from hal.files.units import Fraction, Metres, Speed
from hal.robot import Robot


class Move(Settings):
    distance: Metres
    """The distance to drive. A negative distance reverses."""
    steer: Fraction = Field(0.0, ge=-1, le=1)
    """A fraction of full lock. Positive is to the left."""
    speed: Speed | None = Field(None, gt=0)


class Manoeuvre:
    def __init__(self, robot: Robot, moves: Sequence[Move]) -> None:
        self.report = ""  # what it is doing, or why it failed
        self._robot, self._moves, self._driven = robot, list(moves), 0.0
        self._progress = PoseProgressChecker(robot)

    def step(self) -> Status:
        """Set this tick's intent."""
        robot, dynamics = self._robot, self._robot.dynamics
        if not self._moves:
            return Status.SUCCESS
        move = self._moves[0]
        gear = 1.0 if move.distance > 0 else -1.0
        self._driven += gear * robot.motion.speed * robot.timing.latest
        left = abs(move.distance) - self._driven
        if left < robot.shape.cell:
            if robot.motion.still:
                self._moves, self._driven = self._moves[1:], 0.0
            return Status.RUNNING
        if self._progress.update() > STALL_TIMEOUT:
            cause = stall_reason(robot, "the robot does not move")
            self.report = f"cannot make the given manoeuvre: {cause}"
            return Status.FAILURE
        stoppable = dynamics.speed_to_stop_within(left / 2, 0.0)
        speed = gear * min(move.speed or dynamics.reverse_speed, stoppable)
        if not robot.motion_model.can_spin:
            wheels = move.steer * dynamics.turn
            robot.drive.steer(Twist(speed * (abs(robot.drive.last.turn - wheels) < 0.05), wheels))
        else:
            robot.drive.request(speed, speed * move.steer / robot.shape.half_width)
        self.report = "making the given manoeuvre"
        return Status.RUNNING
