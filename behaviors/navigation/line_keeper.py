"""Keeps the robot to a given line, from end to end."""

import math

from py_trees.common import Status

from behaviors.navigation.follower import Follower
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator
from behaviors.navigation.watchdog import PATIENCE, Watchdog, hindrance
from behaviors.planning.route import Route, make_leg, split_at_hairpins
from hal.compiled import Matrix
from hal.geometry import arc_lengths, beyond
from hal.robot import Robot


class LineKeeper:
    def __init__(
        self, robot: Robot, points: Matrix, speed: float, tolerance: float, done: float = 0.0
    ) -> None:
        self.done = done  # m along the line
        self.report = ""  # what it is doing, or why it failed
        self._robot, self._points, self._speed, self._tolerance = robot, points, speed, tolerance
        self._length = float(arc_lengths(points)[-1])
        self._follower = Follower(robot, leeway=robot.shape.width / 3)
        self._watchdog = Watchdog(least_gain=robot.shape.length / 5)
        self._joining: Navigator | None = None
        self._scale = 1.0  # of the line's length to the route's, which cuts its corners a little
        self._stepped_at = -math.inf
        # How far off the line counts as having left it; a car must swing wide at corners.
        self._astray = robot.shape.length + robot.dynamics.turning_radius

    def step(self) -> Status:
        """State this tick's intent."""
        robot, follower = self._robot, self._follower
        if robot.clock.now - robot.timing.latest > self._stepped_at + 1e-6 or robot.motion.manual:
            self._rejoin()  # the first step, or the first after someone else has had the wheel
        self._stepped_at = robot.clock.now
        if self._joining:
            status = self._joining.step()
            self.report = f"going to the path: {self._joining.report}"
            if status is not Status.SUCCESS:
                return status
            self._joining = None
        follower.drive()
        self.done = self._length - follower.remaining * self._scale
        if not follower.route:
            return self._finish()
        if follower.deviation > self._astray:
            return self._fail(f"left the path by {follower.deviation:.1f} m")
        if self._watchdog.watch(follower.remaining, robot.timing.latest) > PATIENCE:
            return self._fail(hindrance(robot, otherwise="the path is blocked"))
        self.report = f"{follower.remaining:.1f} m to go"
        return Status.RUNNING

    def cancel(self) -> None:
        if self._joining:
            self._joining.cancel()

    def _rejoin(self) -> None:
        robot, rest = self._robot, beyond(self._points, self.done)
        self._follower.start(self._route(rest))
        self._scale = (self._length - self.done) / max(self._follower.remaining, 1e-9)
        self._watchdog = Watchdog(least_gain=robot.shape.length / 5)
        self.cancel()
        self._joining = None
        near_enough = self._astray / 2 if self._follower.route else self._tolerance
        onward = self._follower.ahead[:2]
        yaw = (
            math.atan2(*(onward[1] - onward[0])[::-1])
            if robot.dynamics.is_car and len(onward)
            else None
        )
        facing_away = yaw is not None and math.cos(yaw - robot.pose.yaw) < 0.7
        if robot.pose.distance_to(*rest[0]) > near_enough or facing_away:
            self._joining = Navigator(
                robot, Goal(rest[0, 0], rest[0, 1], self._tolerance, yaw, self._speed)
            )

    def _route(self, points: Matrix) -> Route:
        robot = self._robot
        return tuple(
            make_leg(robot.dynamics, part, self._speed, robot.shape.cell)
            for part in split_at_hairpins(points)
        )

    def _finish(self) -> Status:
        if not self._robot.motion.still:
            return Status.RUNNING
        missed = self._robot.pose.distance_to(*self._points[-1])
        if missed > self._tolerance:
            return self._fail(f"ended {missed:.2f} m from the path's last point")
        self.report = "arrived"
        return Status.SUCCESS

    def _fail(self, reason: str) -> Status:
        self.report = f"{reason}, after {self.done:.1f} of {self._length:.1f} m"
        return Status.FAILURE
