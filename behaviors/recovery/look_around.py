"""Backing up and turning, so that a narrow lidar sees the ground beside the robot."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from py_trees.common import Status

from behaviors.level import Level
from behaviors.node import Node
from hal.commands import Twist
from hal.compiled import Matrix
from hal.geometry import wrap
from hal.robot import Robot

_SPEED_SHARE = 0.6  # of the top yaw rate, and of the reverse speed
_BLOCKED_TIME = 0.5  # s at rest, after which the guard is assumed to have blocked the move
_NEAR = 1.3  # radii from the middle of the body
_BEARINGS = np.radians(np.arange(-175.0, 180.0, 10.0))


def needs_look_around(robot: Robot) -> bool:
    """Whether ground close to the front half of the body has never been in a lidar's view."""
    if not (robot.range.lidars and robot.description.turns_on_the_spot) or robot.health.blind:
        return False
    return bool((robot.range.odometry.to_local(_blind_spots(robot))[:, 0] > 0).any())


class LookAround(Node):
    """Back up and turn, until a narrow lidar has had each blind spot nearby in view.

    If the guard blocks both turns, it pulls forward into the middle of what it has seen.
    """

    needs = ("lidar", "spin")
    level = Level.SHARED

    def initialise(self) -> None:
        self.feedback_message, self._spots = "looking around", _blind_spots(self.robot)
        self._yaw, self._turned = self.robot.range.odometry.yaw, 0.0
        self._moves = self._plan()

    def update(self) -> Status:
        robot, yaw = self.robot, self.robot.range.odometry.yaw
        self._turned, self._yaw = self._turned + wrap(yaw - self._yaw), yaw
        self._spots = self._spots[[robot.range.visibility.never_faced(*at) for at in self._spots]]
        if not len(self._spots) or (move := next(self._moves, None)) is None:
            return Status.SUCCESS
        robot.drive.request(*move)
        return Status.RUNNING

    def _plan(self) -> Iterator[Twist]:
        robot, dynamics = self.robot, self.robot.dynamics
        yield from self._drive(-_SPEED_SHARE * dynamics.reverse_speed)
        nearest = min((robot.range.odometry.bearing_to(*at) for at in self._spots), key=abs)
        rate, began = math.copysign(_SPEED_SHARE * dynamics.yaw_rate, nearest), self._turned
        yield from self._until(Twist(0.0, rate), lambda: abs(self._turned - began) > math.tau)
        one = self._turned
        yield from self._until(Twist(0.0, -rate), lambda: abs(self._turned - one) > math.tau)
        middle = (one + self._turned) / 2
        yield from self._until(Twist(0.0, rate), lambda: (self._turned - middle) * rate >= 0)
        yield from self._drive(robot.shape.length / 2)  # m/s

    def _drive(self, speed: float) -> Iterator[Twist]:
        """Drive one body length."""
        motion = self.robot.motion
        end = motion.distance + self.robot.shape.length
        return self._until(Twist(speed), lambda: motion.distance >= end)

    def _until(self, move: Twist, done: Callable[[], bool]) -> Iterator[Twist]:
        """Repeat a move until `done`, or until the guard blocks it."""
        robot, at_rest = self.robot, 0.0
        while not done() and at_rest < _BLOCKED_TIME + robot.dynamics.latency:
            yield move
            at_rest = at_rest + robot.timing.latest if robot.motion.still else 0.0


def _blind_spots(robot: Robot) -> Matrix:
    """Points on a circle round the body, in the odometry frame."""
    ring = _NEAR * robot.shape.radius * np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
    places = robot.range.odometry.to_parent(ring)
    return places[[robot.range.visibility.never_faced(x, y) for x, y in places.tolist()]]
