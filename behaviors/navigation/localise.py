"""Active localisation: drives around until the pose is known."""

import math

from py_trees.common import Status
from pydantic import Field

from behaviors.control.progress_checker import PoseProgressChecker
from behaviors.level import Level
from behaviors.node import Node
from behaviors.recovery.avoider import Avoider
from hal.files.units import Seconds, Speed
from hal.geometry import wrap
from hal.robot import Robot

_INITIAL_WAIT = 2.5  # s at rest before moving, which is often enough to localise
_SPEED_SHARE = 0.25  # of the top speed
_TURN_PACE = 0.4  # of the top yaw rate
_ABOUT_TURN = 2.0  # rad
_STALLED = 2.0  # s
_BACKING = 2.0  # s


class ActiveLocaliser:
    """Drives by range sensors alone, to observe new ground. Call `step` on each tick."""

    def __init__(self, robot: Robot, seconds: float = 120.0, speed: float | None = None) -> None:
        self.report = ""  # what it is doing, or why it failed
        self._robot, self._seconds, self._elapsed = robot, seconds, 0.0
        self._speed = speed or _SPEED_SHARE * robot.dynamics.speed
        self._avoider = Avoider(robot)
        self._progress = PoseProgressChecker(robot, turning_counts=True)
        self._turn_left, self._side, self._yaw = 0.0, 1.0, robot.range.odometry.yaw
        self._backing_until = 0.0

    def step(self) -> Status:
        """Set this tick's intent."""
        robot, trouble = self._robot, self._robot.localisation.trouble
        if not trouble:
            self.report = "localised"
            return Status.SUCCESS if robot.motion.still else Status.RUNNING
        self._elapsed += robot.timing.latest
        if self._elapsed > self._seconds:
            self.report = f"{trouble} (gave up after {self._seconds:g} s)"
            return Status.FAILURE
        self.report = trouble
        # Driving would only worsen any other localisation problem, such as a long GPS outage.
        if robot.localisation.needs_motion and self._elapsed > _INITIAL_WAIT:
            self._wander()
        return Status.RUNNING

    def _wander(self) -> None:
        robot, dynamics, yaw = self._robot, self._robot.dynamics, self._robot.range.odometry.yaw
        self._turn_left -= abs(wrap(yaw - self._yaw))
        self._yaw = yaw
        if self._progress.update() > _STALLED:
            self._progress = PoseProgressChecker(robot, turning_counts=True)
            if self._turn_left > 0 or not robot.description.turns_on_the_spot:
                self._side, self._turn_left = -self._side, 0.0
                self._backing_until = self._elapsed + _BACKING
            else:
                self._turn_left = _ABOUT_TURN
        if self._elapsed < self._backing_until:
            speed = min(self._speed / 2, dynamics.reverse_speed)
            curvature = 1 / radius if (radius := robot.motion_model.turning_radius) else 0.0
            robot.drive.request(-speed, math.copysign(speed * curvature, self._side))
        elif self._turn_left > 0:
            robot.drive.request(0.0, self._side * _TURN_PACE * dynamics.yaw_rate)
            self._avoider = Avoider(robot)
        else:
            self._avoider.drive(self._speed)


class Localise(Node):
    """Drive slowly by the range sensors alone until the robot is localised. Fails on time-out."""

    class Params(Node.Params):
        seconds: Seconds = Field(120.0, gt=0)
        """The time limit."""
        speed: Speed | None = Field(None, gt=0)
        """The driving speed; a quarter of the top speed if not given."""

    params: Params
    needs = ("range",)
    level = Level.SHARED

    def initialise(self) -> None:
        self._localiser = ActiveLocaliser(self.robot, self.params.seconds, self.params.speed)

    def update(self) -> Status:
        status = self._localiser.step()
        self.feedback_message = self._localiser.report
        return status
