"""The avoid_obstacles node."""

from py_trees.common import Status
from pydantic import Field

from behaviors.control.progress_checker import PoseProgressChecker, stall_reason
from behaviors.level import Level
from behaviors.node import Node
from behaviors.recovery.avoider import Avoider
from hal.commands import AT_REST
from hal.files.units import Fraction, Seconds, Speed

_STALL_TIMEOUT = 3.0  # s
_NUDGE = 1.2  # rad of desired bearing at full joystick deflection


class AvoidObstacles(Node):
    """Wander, steering round obstacles and through gaps. Fails when there is no way ahead.

    Motion requested earlier in the same tick, such as by the joystick, sets the speed and the
    preferred direction. A request to reverse or to spin is passed on unchanged.
    """

    class Params(Node.Params):
        seconds: Seconds | None = Field(None, ge=0)
        """Succeed after this long; otherwise never."""
        speed: Speed | None = Field(None, gt=0)
        """The speed in open space; `pace` times the top speed if not given."""
        pace: Fraction = Field(0.5, ge=0.1, le=1)
        """The fraction of the top speed to wander at."""

    params: Params
    needs = ("range",)
    level = Level.SHARED

    def initialise(self) -> None:
        self._avoider, self._progress = Avoider(self.robot), PoseProgressChecker(self.robot)
        self._began, self.feedback_message = self.now, ""

    def update(self) -> Status:
        robot, params, nudge = self.robot, self.params, self.robot.drive.intent
        if params.seconds is not None and self.now - self._began >= params.seconds:
            return Status.SUCCESS
        if nudge != AT_REST and nudge.speed <= 0:
            self._progress = PoseProgressChecker(robot)
            return Status.RUNNING
        speed = nudge.speed or params.speed or params.pace * robot.dynamics.speed
        robot.drive.steer(AT_REST)
        speed = min(speed, robot.drive.methods.limits.speed or speed)
        self._avoider.drive(speed, _NUDGE * nudge.turn / robot.dynamics.turn)
        stopped = self._avoider.blocked and robot.motion.still
        if stopped or self._progress.update() > _STALL_TIMEOUT:
            return self.fail(stall_reason(robot, "there is no way ahead"))
        return Status.RUNNING
