"""Drives to a navigation target, by chasing it reactively or by planning a route."""

import math

import numpy as np
from py_trees.common import Status

from behaviors.control.progress_checker import PoseProgressChecker
from behaviors.navigation.goal import Goal
from behaviors.navigation.goal_settings import default_tolerance
from behaviors.navigation.line import LineRules
from behaviors.navigation.line_follower import LineFollower
from behaviors.navigation.waypoint_navigator import WaypointNavigator
from behaviors.planning.chase_or_plan import ChaseOrPlan
from behaviors.planning.viewpoints import Point, find_viewpoint, in_sight
from behaviors.recovery.avoider import Avoider
from behaviors.supervision.targets import NavigationTarget
from hal.geometry import simplified
from hal.robot import Robot

_ORBIT_POINTS = 16
_CHECK_PERIOD = 0.5  # s
_CHASE_TIMEOUT = 2.0  # s of chasing without progress before planning instead


class Approach:
    def __init__(self, robot: Robot, target: NavigationTarget) -> None:
        self.report = ""  # what it is doing, or why it failed
        self._robot, self._target = robot, target
        self._speed, self._tolerance = target.speed or math.inf, default_tolerance(robot)
        self._via = list(target.via)
        self._navigator = WaypointNavigator(robot, self._goals)
        self._line_follower = None
        if target.path:
            path = np.array(target.path)
            self._line_follower = LineFollower(
                robot, path, self._speed, LineRules(robot.shape.length)
            )
        self._choice = ChaseOrPlan(robot.shape.length, robot.dynamics.speed)
        self._avoider, self._progress = Avoider(robot), PoseProgressChecker(robot)
        self._place: Point = (math.nan, math.nan)
        self._end: Point = self._place  # where to stop: the target, or `offset` short of it
        self._looked_at, self._way_open, self._gave_up = -math.inf, False, False
        self._first_angle = 0.0  # of the orbit
        self._skipped = 0  # consecutive orbit points skipped

    @property
    def chasing(self) -> bool:
        return self._choice.chasing

    @property
    def orbiting(self) -> bool:
        return bool(self._target.orbit) and self._navigator.reached > len(self._via)

    @property
    def waypoints(self) -> list[Point]:
        """The plan, simplified for the operator to edit."""
        navigator, later = self._navigator.navigator, self._via[self._navigator.reached + 1 :]
        if navigator is None or len(ahead := navigator.ahead) < 2:
            return self._via[self._navigator.reached :]
        kept = ahead[simplified(ahead, self._robot.shape.width / 2)[1:]]
        ends_at_target = self._navigator.reached >= len(self._via)
        return [(x, y) for x, y in kept[: len(kept) - ends_at_target].tolist()] + later

    def go_via(self, waypoints: list[Point]) -> None:
        self._via, self._line_follower, self._navigator.reached = list(waypoints), None, -1
        self._navigator.skip()

    def cancel(self) -> None:
        self._navigator.cancel()
        if self._line_follower:
            self._line_follower.cancel()

    def step(self, place: Point, moving_often: bool) -> Status:
        """Set this tick's intent."""
        if self._line_follower:
            status, self.report = self._line_follower.step(), self._line_follower.report
            if status is not Status.SUCCESS:
                return status
            self._line_follower = None
        if place != self._place or self._robot.clock.now - self._looked_at > _CHECK_PERIOD:
            self._look(place)
        distance = self._robot.pose.distance_to(*self._end)
        chasing = self._choice.choose(self._robot.clock.now, distance, moving_often, self._way_open)
        if chasing and distance > self._tolerance and not self._robot.localisation.trouble:
            self._chase(distance)
            return Status.RUNNING
        reached = self._navigator.reached
        status, self.report = self._navigator.step(), self._navigator.report
        self._skipped *= reached == self._navigator.reached
        navigator = self._navigator.navigator
        if self._target.orbit and reached >= len(self._via) and navigator and navigator.no_route:
            self._skipped += 1
            self._navigator.skip()
            return Status.FAILURE if self._skipped >= _ORBIT_POINTS else Status.RUNNING
        return status

    def _look(self, place: Point) -> None:
        robot, target, here = self._robot, self._target, self._robot.pose[:2]
        room = robot.shape.radius + robot.description.safety.margin
        if place != self._place:
            self._gave_up, self._progress = False, PoseProgressChecker(robot)
            self._navigator.reached = min(self._navigator.reached, len(self._via)) - 1
            self._navigator.skip()
            self._first_angle = math.atan2(here[1] - place[1], here[0] - place[0])
            self._place = self._end = place
        if target.offset:
            keep = here if self._end == place else self._end
            spot = find_viewpoint(robot.grid, place, target.offset, keep, room, target.offset / 2)
            self._end = spot or self._end
        self._looked_at = robot.clock.now
        plain = not (target.orbit or self._gave_up or self._navigator.reached < len(self._via))
        straight = target.yaw is None and not target.offset
        ahead = straight and abs(robot.pose.bearing_to(*self._end)) < 0.5
        in_range = robot.pose.distance_to(*self._end) < 100 * robot.shape.length
        chaseable = plain and (robot.motion_model.can_spin or ahead) and in_range
        self._way_open = chaseable and in_sight(robot.grid, here, self._end, 0.0)

    def _chase(self, distance: float) -> None:
        robot = self._robot
        self._navigator.cancel()
        self.report = f"chasing, {distance:.1f} m to go"
        stopping = robot.dynamics.speed_to_stop_within(distance / 2, robot.timing.expected)
        speed = min(self._speed, robot.dynamics.speed, stopping)
        self._avoider.drive(speed, robot.pose.bearing_to(*self._end), distance)
        allowance = 4 * math.dist(self._end, robot.pose[:2]) + 20 * robot.shape.length
        if self._progress.update() > _CHASE_TIMEOUT or self._progress.travelled > allowance:
            self._gave_up, self._way_open = True, False

    def _goals(self, first: int) -> list[Goal]:
        indices = first, first + 1
        return [self._goal(at) for at in indices if at <= len(self._via) or self._target.orbit]

    def _goal(self, index: int) -> Goal:
        robot, target, (x, y) = self._robot, self._target, self._place
        if index < len(self._via):
            return Goal(*self._via[index], robot.shape.length, speed=self._speed)
        if target.orbit:
            step = math.copysign(math.tau / _ORBIT_POINTS, target.orbit)
            angle, radius = self._first_angle + (index - len(self._via)) * step, abs(target.orbit)
            x, y = x + radius * math.cos(angle), y + radius * math.sin(angle)
            return Goal(x, y, min(robot.shape.length, radius / 5), speed=self._speed)
        facing = math.atan2(y - self._end[1], x - self._end[0]) if target.offset else None
        yaw = facing if target.yaw is None else target.yaw
        return Goal(*self._end, self._tolerance, yaw, self._speed)
