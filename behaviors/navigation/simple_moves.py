"""Moves that need no map."""

from py_trees.common import Status
from pydantic import Field

from behaviors.control.progress_checker import STALL_TIMEOUT, GoalProgressChecker
from behaviors.control.spin import spin
from behaviors.node import Node
from hal.files.units import Metres, Radians, Seconds, Speed, TurnRate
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
        lateral: Speed = 0.0
        """The speed to the left. It needs an omnidirectional base."""

    params: Params

    def requires(self) -> tuple[str, ...]:
        return ("strafe",) * bool(self.given.get("lateral"))

    def update(self) -> Status:
        status = super().update()
        if status is Status.RUNNING:
            self.robot.drive.request(self.params.speed, self.params.yaw_rate, self.params.lateral)
        return status


class Turn(Node):
    """Turn on the spot through an angle. Fails if there is no room."""

    class Params(Node.Params):
        angle: Radians
        """A positive angle turns left. It may be more than a full turn."""
        yaw_rate: TurnRate | None = Field(None, gt=0)
        """The turn rate limit; the robot's top rate if not given."""
        patience: Seconds = Field(STALL_TIMEOUT, gt=0)
        """Fail after this long without turning."""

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
        if self._progress.update(abs(self._left), robot.timing.latest) > self.params.patience:
            return self.fail(robot.motion.obstructed or "the base does not turn")
        return Status.RUNNING


class BackUp(Node):
    """Reverse in a straight line. Fails if the guard blocks the way."""

    class Params(Node.Params):
        distance: Metres | None = Field(None, gt=0)
        """How far; half the robot's length if not given."""
        speed: Speed | None = Field(None, gt=0)
        """The speed limit; the robot's reverse speed if not given."""
        patience: Seconds = Field(1.0, gt=0)
        """Fail after this long without moving."""

    params: Params

    def initialise(self) -> None:
        self.begin(-1.0, self.robot.shape.length / 2)

    def begin(self, gear: float, usual_distance: float) -> None:
        self._gear, self._left = gear, self.params.distance or usual_distance
        self._progress = GoalProgressChecker(min_gain=0.01)

    def update(self) -> Status:
        robot, dynamics = self.robot, self.robot.dynamics
        self._left -= self._gear * robot.motion.speed * robot.timing.latest
        self.feedback_message = "backing up" if self._gear < 0 else "pulling forward"
        if self._left < robot.shape.cell / 2:
            return Status.SUCCESS if robot.motion.still else Status.RUNNING
        idle = self._progress.update(self._left, robot.timing.latest)
        if idle > self.params.patience + dynamics.latency:
            return self.fail(robot.motion.obstructed or "the base does not move")
        stoppable = dynamics.speed_to_stop_within(self._left / 2, 0.0)
        robot.drive.request(
            self._gear * min(self.params.speed or dynamics.reverse_speed, stoppable)
        )
        return Status.RUNNING
