"""Keeping on the move."""

from py_trees.common import Status
from pydantic import Field

from behaviors.control.progress_checker import PoseProgressChecker, stall_reason
from behaviors.level import Level
from behaviors.node import Node
from behaviors.recovery.avoider import Avoider
from hal.commands import STOP
from hal.files.units import Fraction, Seconds, Speed

_PATIENCE = 3.0  # s
_NUDGE = 1.2  # rad of wished bearing for a full turn of the joystick


class AvoidObstacles(Node):
    """Wander, steering round obstacles and through gaps. Fails when there is no way ahead.

    Motion asked for earlier in the same tick, as by the joystick, is taken as a nudge: it sets
    the speed and the way to favour. A request to reverse or to spin is obeyed as it is.
    """

    class Params(Node.Params):
        seconds: Seconds | None = Field(None, ge=0)
        """Succeed after this long; otherwise never."""
        speed: Speed | None = Field(None, gt=0)
        """In the open; `pace` times the top speed if not given."""
        pace: Fraction = Field(0.5, ge=0.1, le=1)
        """The share of the top speed to wander at."""

    params: Params
    needs = ("range",)
    level = Level.SHARED

    def initialise(self) -> None:
        self._avoider, self._progress, self._began = (
            Avoider(self.robot),
            PoseProgressChecker(self.robot),
            self.now,
        )
        self.feedback_message = ""

    def update(self) -> Status:
        robot, params, nudge = self.robot, self.params, self.robot.drive.intent
        if params.seconds is not None and self.now - self._began >= params.seconds:
            return Status.SUCCESS
        if nudge != STOP and nudge.speed <= 0:
            self._progress = PoseProgressChecker(robot)
            return Status.RUNNING
        speed = nudge.speed or params.speed or params.pace * robot.dynamics.speed
        robot.drive.steer(STOP)
        self._avoider.drive(
            min(speed, robot.drive.methods.limits.speed or speed),
            _NUDGE * nudge.turn / robot.dynamics.turn,
        )
        if (self._avoider.blocked and robot.motion.still) or self._progress.watch() > _PATIENCE:
            return self.fail(stall_reason(robot, "there is no way ahead"))
        return Status.RUNNING
