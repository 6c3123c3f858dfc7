"""Getting unstuck: back out along the contours, then turn to a way out."""

import math

import numpy as np
from py_trees.common import Status

from behaviors.navigation.spin import spin
from behaviors.navigation.watchdog import Headway, hindrance
from behaviors.planning.feelers import FREE, ROOM, feel
from behaviors.recovery.avoider import BEARINGS
from behaviors.recovery.surroundings import forward_threshold, in_box_canyon, is_blocked
from behaviors.safety.lookout import Lookout
from hal.compiled import Matrix
from hal.drive.command import Command
from hal.geometry import wrap
from hal.mapping.gridmap import SOLID
from hal.robot import Robot

_ALL_ROUND = np.radians(np.arange(-175.0, 181.0, 5.0))
_ASTERN = np.radians([0, *(side * a for a in (2, 5, 9, 14, 20, 28, 40) for side in (1, -1))])
_WAY_OUT = 3.0  # body lengths of open ground
_OPENING, _NARROWING = 2.9, 0.23  # body widths, and body widths a second
_BACK_IN = math.radians(50)  # a bearing this near the way that it backed out of leads back in
_HELD = 1.5  # s without headway, after which it tries something else
_MOST_TRIES, _LONGEST, _FARTHEST = 6, 90.0, 40.0  # times, seconds and body lengths


def predicament(robot: Robot) -> str:
    """How the robot is stuck; empty if it is not."""
    if in_box_canyon(robot):
        return "in a box canyon"
    if is_blocked(robot):
        return "blocked"
    lookout, reach = Lookout(robot), forward_threshold(robot) + robot.shape.length
    situation = lookout.within(reach + robot.shape.radius, robot.range.points)
    free = feel(situation, BEARINGS, robot.dynamics.turning_radius, reach, 0.0)[:, FREE]
    return "obstructed" if free.max() < reach else ""


class Escape:
    """`side` is the way that the operator would rather turn: 1 left, -1 right, 0 either."""

    def __init__(self, robot: Robot, side: float = 0.0) -> None:
        self.report = ""  # what it is doing, or why it failed
        self._robot, self._side, self._lookout = robot, side, Lookout(robot)
        self._headway = Headway(robot, turning_counts=True)
        self._heading: float | None = None  # of the way out, by odometry
        self._seconds = self._backed = self._searched = 0.0
        self._least_backing = 0.0
        self._tries = 0

    def step(self) -> Status:
        """State this tick's intent."""
        robot = self._robot
        self._seconds += robot.timing.latest
        if self._headway.watch() > _HELD:
            self._try_again()
        too_far = self._backed > _FARTHEST * robot.shape.length
        if self._tries > _MOST_TRIES or self._seconds > _LONGEST or too_far:
            self.report = f"found no way out: {hindrance(robot, 'there is no room to turn')}"
            return Status.FAILURE
        if self._heading is None and self._backed >= self._least_backing:
            self._heading = self._way_out()
        if self._heading is None:
            self._back_out()
            return Status.RUNNING
        if self._turn(wrap(self._heading - robot.range.odometry.yaw)):
            self.report = "free"
            return Status.SUCCESS
        return Status.RUNNING

    def _try_again(self) -> None:
        """A turn that is barred needs more room. With no room behind, any opening must do."""
        turning = self._heading is not None
        self._least_backing = self._backed + (self._robot.shape.length / 3 if turning else 0.0)
        self._searched = self._searched if turning else math.inf
        self._heading, self._tries = None, self._tries + 1
        self._headway = Headway(self._robot, turning_counts=True)

    def _way_out(self) -> float | None:
        robot, shape = self._robot, self._robot.shape
        cornered = math.isinf(self._searched)
        reach = (
            _WAY_OUT / 2 if cornered else _WAY_OUT
        ) * shape.length + robot.dynamics.turning_radius
        situation = self._lookout.within(reach + shape.radius, self._points(reach + shape.radius))
        situation = situation._replace(
            margin=situation.margin + (0.0 if cornered else shape.cell / 2)
        )
        side_gap = max(_OPENING - _NARROWING * self._searched - 1, 0.0) * shape.width / 2
        bearings = _ALL_ROUND[np.abs(_ALL_ROUND) < 2] if robot.dynamics.is_car else _ALL_ROUND
        free = feel(situation, bearings, 1.2 * robot.dynamics.turning_radius, reach, side_gap)[
            :, FREE
        ]
        self._searched += robot.timing.latest
        onward = np.abs(bearings) > (_BACK_IN if self._backed and not cornered else 0.0)
        ways = np.flatnonzero((free >= reach) & onward)
        if not len(ways):
            return None
        # The middle of an opening is better than its edge, and a short turn than a long one.
        breadth = np.convolve(free >= reach, np.ones(7) / 7, "same")
        merit = breadth + 2 * self._side * np.sign(bearings) - 0.15 * np.abs(bearings)
        return robot.range.odometry.yaw + float(bearings[ways[merit[ways].argmax()]])

    def _back_out(self) -> None:
        """Of the ways astern, take the one that runs longest and keeps most clear of both sides."""
        robot, shape, dynamics = self._robot, self._robot.shape, self._robot.dynamics
        self.report = "backing out"
        reach, radius = 1.3 * shape.length, dynamics.turning_radius or shape.length / 2
        situation = self._lookout.within(
            reach + shape.radius, self._points(reach + 2 * shape.radius)
        )
        found = feel(situation, _ASTERN, radius, -reach, 0.0)
        merit = found[:, FREE] / reach + 2 * found[:, ROOM] / shape.width - 0.05 * np.abs(_ASTERN)
        bearing = float(_ASTERN[merit.argmax()])
        speed = dynamics.reverse_speed * max(1 - 1.5 * abs(bearing), 0.3)
        curvature = np.clip(3 * bearing / shape.length, -1 / radius, 1 / radius)
        robot.drive.request(-speed, speed * curvature)
        self._backed += max(-robot.motion.speed, 0.0) * robot.timing.latest

    def _turn(self, angle: float) -> bool:
        robot, dynamics = self._robot, self._robot.dynamics
        self.report = "turning to a way out"
        if not dynamics.is_car:
            return spin(robot, angle) or abs(angle) < 0.05
        wheels = math.copysign(dynamics.turn, angle)
        ready = abs(robot.drive.last.turn - wheels) < 0.2 * dynamics.turn
        robot.drive.steer(Command(ready * dynamics.reverse_speed, wheels))
        return abs(angle) < 0.1

    def _points(self, reach: float) -> Matrix:
        """What the sensors know, and the map's memory of what is now behind them."""
        robot = self._robot
        x, y, _ = robot.pose
        window = robot.grid.window(x - reach, y - reach, x + reach, y + reach)
        mapped = robot.pose.to_local(window.centres(np.argwhere(window.cells >= SOLID)))
        return np.vstack([robot.range.points, mapped[mapped[:, 0] < -robot.shape.rear]])
