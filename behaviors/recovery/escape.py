"""Getting unstuck: reverse along the clearest curve, then turn towards an opening."""

import math

import numpy as np
from py_trees.common import Status

from behaviors.control.arc_clearance import FREE, arc_clearances
from behaviors.control.collision_checker import CollisionChecker
from behaviors.control.envelope import Situation
from behaviors.control.progress_checker import PoseProgressChecker, stall_reason
from behaviors.control.samples import FAN
from behaviors.control.spin import spin
from behaviors.recovery.curves import clearest_curve
from behaviors.recovery.surroundings import forward_threshold, in_box_canyon, is_blocked
from hal.commands import Twist
from hal.geometry import wrap
from hal.mapping.gridmap import SOLID
from hal.robot import Robot

_ALL_ROUND = np.radians(np.arange(-175.0, 181.0, 5.0))
_WAY_OUT = 3.0  # body lengths of open ground
_OPENING, _NARROWING = 2.9, 0.23  # body widths, and body widths per second
_BACK_IN = math.radians(50)  # after reversing, a bearing this near straight ahead leads back in
_STALL_TIMEOUT = 1.5  # s without progress before trying another move
_SIDE_WAIT = 2.0  # s to keep reversing past an opening, to find one on the preferred side
_MAX_TRIES, _MAX_SECONDS, _MAX_DISTANCE = 8, 90.0, 40.0  # tries, seconds and body lengths


def stuck_reason(robot: Robot) -> str:
    """How the robot is stuck; empty if it is not."""
    if in_box_canyon(robot):
        return "in a box canyon"
    if is_blocked(robot):
        return "blocked"
    reach = forward_threshold(robot) + robot.shape.length
    situation = CollisionChecker(robot).within(reach + robot.shape.radius, robot.range.points)
    radii = np.full(len(FAN), robot.motion_model.turning_radius)
    free = arc_clearances(situation, FAN, radii, reach, 0.0)[:, FREE]
    return "obstructed" if free.max() < reach else ""


class Escape:
    """`side` is the operator's preferred turn: 1 left, -1 right, 0 either."""

    def __init__(self, robot: Robot, side: float = 0.0) -> None:
        self.report = ""  # what it is doing, or why it failed
        self._robot, self._side, self._checker = robot, side, CollisionChecker(robot)
        self._progress = PoseProgressChecker(robot, turning_counts=True)
        self._heading: float | None = None  # of the way out, by odometry
        self._seconds = self._backed = self._side_waited = 0.0
        self._pending = 0.0  # m to drive before the next check; negative is in reverse
        self._tries = 0
        self._timeout = _STALL_TIMEOUT + robot.motion_model.steering_time  # a car steers at rest

    def step(self) -> Status:
        """Set this tick's intent."""
        robot = self._robot
        moved = robot.motion.speed * robot.timing.latest
        self._seconds, self._backed = self._seconds + robot.timing.latest, self._backed - moved
        left = self._pending - moved
        self._pending = left if self._pending * left > 0 else 0.0
        if self._progress.update() > self._timeout:
            self._try_again()
        too_far = self._backed > _MAX_DISTANCE * robot.shape.length
        if self._tries > _MAX_TRIES or self._seconds > _MAX_SECONDS or too_far:
            self.report = f"found no way out: {stall_reason(robot, 'there is no room to turn')}"
            return Status.FAILURE
        if self._heading is None and not self._pending:
            self._heading = self._way_out(cornered=False)
        if self._heading is None:
            self._drive_clearest_curve(1.0 if self._pending > 0 else -1.0)
        elif self._turn(wrap(self._heading - robot.range.odometry.yaw)):
            self.report = "free"
            return Status.SUCCESS
        return Status.RUNNING

    def _try_again(self) -> None:
        """After a blocked turn, reverse for room. After a blocked reverse, turn or pull forward."""
        shuffle = self._robot.shape.length / 2
        if self._heading is not None or self._pending > 0:
            self._heading, self._pending = None, -shuffle
        else:
            self._heading = self._way_out(cornered=True)
            self._pending = shuffle if self._heading is None else 0.0
        self._progress = PoseProgressChecker(self._robot, turning_counts=True)
        self._tries += 1

    def _way_out(self, cornered: bool) -> float | None:
        """The heading of an opening. If `cornered`, a shorter and narrower one is accepted."""
        robot, shape = self._robot, self._robot.shape
        radius = 1.2 * robot.motion_model.turning_radius
        reach = (_WAY_OUT / 2 if cornered else _WAY_OUT) * shape.length + radius
        situation, side_gap = self._situation(reach), 0.0
        if not cornered:
            situation = situation._replace(margin=situation.margin + shape.cell / 2)
            side_gap = max(_OPENING - _NARROWING * self._seconds - 1, 0.0) * shape.width / 2
        bearings = _ALL_ROUND[np.abs(_ALL_ROUND) < 2] if radius else _ALL_ROUND
        radii = np.full(len(bearings), radius)
        free = arc_clearances(situation, bearings, radii, reach, side_gap)[:, FREE]
        onward = np.abs(bearings) > (_BACK_IN if self._backed > shape.length / 2 else 0.0)
        self._side_waited += robot.timing.latest * ((free >= reach) & onward).any()
        if self._side and not cornered and self._side_waited < _SIDE_WAIT:
            onward &= self._side * bearings > 0
        ways = np.flatnonzero((free >= reach) & onward)
        if not len(ways):
            return None
        # Prefer the middle of an opening to its edge, and a short turn to a long one.
        breadth = np.convolve(free >= reach, np.ones(7) / 7, "same")
        merit = breadth + 2 * self._side * np.sign(bearings) - 0.15 * np.abs(bearings)
        return robot.range.odometry.yaw + float(bearings[ways[merit[ways].argmax()]])

    def _drive_clearest_curve(self, gear: float) -> None:
        robot = self._robot
        self.report = "backing out" if gear < 0 else "pulling forward to realign"
        curve = clearest_curve(robot, self._situation(1.2 * robot.shape.length), gear)
        speed = robot.dynamics.reverse_speed * (1 - 0.6 * curve.bend)
        robot.drive.request(gear * speed, speed * curve.curvature)

    def _turn(self, angle: float) -> bool:
        robot, dynamics = self._robot, self._robot.dynamics
        self.report = "turning to a way out"
        if robot.motion_model.can_spin:
            return spin(robot, angle) or abs(angle) < 0.05
        wheels = math.copysign(dynamics.turn, angle)
        ready = abs(robot.drive.last.turn - wheels) < 0.2 * dynamics.turn
        robot.drive.steer(Twist(ready * dynamics.reverse_speed, wheels))
        return abs(angle) < 0.1

    def _situation(self, reach: float) -> Situation:
        """A situation with the sensed points, plus the map's obstacles behind the robot."""
        robot, reach = self._robot, reach + self._robot.shape.radius
        x, y, _ = robot.pose
        window = robot.grid.window(x - reach, y - reach, x + reach, y + reach)
        mapped = robot.pose.to_local(window.centres(np.argwhere(window.cells >= SOLID)))
        behind = mapped[mapped[:, 0] < -robot.shape.rear]
        return self._checker.within(reach, np.vstack([robot.range.points, behind]))
