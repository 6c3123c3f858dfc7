"""Moves that need no map."""

from py_trees.common import Status
from pydantic import Field

from behaviors.control.progress_checker import STALL_TIMEOUT, GoalProgressChecker
from behaviors.control.spin import spin
from behaviors.node import Node
from hal.files.units import Radians, Seconds, Speed, TurnRate
from hal.geometry import wrap


class Wait(Node):
    """Hold still for a time."""

    class Params(Node.Params):
        seconds: Seconds = Field(ge=0)
        """The duration."""

    params: Params

    def initialise(self) -> None:
        self._until = self.now + self.params.seconds

    def update(self) -> Status:
        return Status.SUCCESS if self.now >= self._until - 1e-9 else Status.RUNNING


class Hold(Node):
    """Hold still until another node, such as a timeout, ends this one."""

    def update(self) -> Status:
        return Status.RUNNING


class Drive(Wait):
    """Request a velocity for a time, as a joystick would.

    The guard may slow or stop the robot. The node still succeeds when the time is up.
    """

    class Params(Wait.Params):
        speed: Speed = 0.0
        """The forward speed. A negative speed reverses."""
        yaw_rate: TurnRate = 0.0
        """The turn rate. A positive rate turns left."""

    params: Params

    def update(self) -> Status:
        status = super().update()
        if status is Status.RUNNING:
            self.robot.drive.request(self.params.speed, self.params.yaw_rate)
        return status


class Turn(Node):
    """Turn on the spot through an angle. Fails if there is no room."""

    class Params(Node.Params):
        angle: Radians
        """A positive angle turns left. It may be more than a full turn."""
        yaw_rate: TurnRate | None = Field(None, gt=0)
        """The turn rate limit; the robot's top rate if not given."""

    params: Params
    needs = ("spin",)

    def initialise(self) -> None:
        self._left, self._yaw = self.params.angle, self.robot.pose.yaw
        self._progress = GoalProgressChecker(min_gain=0.02)

    def update(self) -> Status:
        robot = self.robot
        self._left -= wrap(robot.pose.yaw - self._yaw)
        self._yaw = robot.pose.yaw
        if spin(robot, self._left, self.params.yaw_rate or robot.dynamics.yaw_rate):
            return Status.SUCCESS
        if self._progress.update(abs(self._left), robot.timing.latest) > STALL_TIMEOUT:
            return self.fail(robot.motion.obstructed or "the base does not turn")
        return Status.RUNNING
