"""Keeps a route up to date: sends requests to the worker, and gives the results to the follower."""

import math

from behaviors.control.route_follower import RouteFollower
from behaviors.navigation.goal import Goal
from behaviors.navigation.route_request import Plan, RouteRequest
from behaviors.planning.doubt import Doubt
from behaviors.planning.planner import Cause, NoRouteError
from hal.compiled import Matrix
from hal.geometry import arc_lengths
from hal.robot import Robot
from hal.worker import Job

_PERIOD, _JAMMED_PERIOD = 0.2, 1.0  # minimum s between plans
_PLANNED_HEADING = math.radians(20)  # a spin may correct this much where there is little room


class Replanner:
    def __init__(self, robot: Robot, follower: RouteFollower) -> None:
        self._robot, self._follower = robot, follower
        self._job: Job[Plan | NoRouteError | None] | None = None
        self._manoeuvre: Matrix | None = None  # the current route's poses, if it is a manoeuvre
        self._updated_at = -math.inf
        self.start_afresh()

    @property
    def no_route(self) -> Cause | None:
        return self.error.cause if self.error else None

    @property
    def is_active(self) -> bool:
        """Whether something is calling `update`, so that a new route may arrive."""
        return self._updated_at == self._robot.clock.now

    @property
    def heading_tolerance(self) -> float:
        """The heading error with which a route may end."""
        model = self._robot.motion_model
        return (
            _PLANNED_HEADING if self._plans_heading and model.can_spin else model.heading_tolerance
        )

    def start_afresh(self) -> None:
        self.replan()
        self.error: NoRouteError | None = None  # why the last request gave no route
        self.doubt: Doubt | None = None  # set to plan through obstacles that are out of sight
        self._request_saw_all = self._whole_map = self._plans_heading = False
        self._jammed_at: tuple[float, float] | None = None

    def replan(self) -> None:
        """Plan again at once, without regard to the present route."""
        self.cancel()
        self.outdated, self._next_plan = True, -math.inf

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = None

    def update(self, goal: Goal, jammed: bool) -> bool:
        """Call this on each tick. Returns False on the tick when a search finds no route."""
        self._updated_at = self._robot.clock.now
        if self.doubt:
            self.doubt.update(self._robot)
        found = self._collect() if self._job and self._job.ready else True
        if found and not self._job and self._robot.clock.now >= self._next_plan:
            self._request(goal, jammed)
        return found

    def _request(self, goal: Goal, jammed: bool) -> None:
        robot, follower = self._robot, self._follower
        if jammed:
            self._jammed_at = robot.pose[:2]
        elif self._jammed_at and robot.pose.distance_to(*self._jammed_at) > 2 * robot.shape.length:
            self._jammed_at = self._jammed_at if follower.route[1:] else None
        manoeuvre = not robot.motion_model.can_spin or self._plans_heading or bool(self._jammed_at)
        current = follower.ahead
        if jammed or self.outdated or manoeuvre != (self._manoeuvre is not None):
            current = current[:0]
        elif self._manoeuvre is not None and len(current):
            along = arc_lengths(self._manoeuvre)
            current = self._manoeuvre[along[-1] - along <= follower.remaining + robot.shape.cell]
        request = RouteRequest(robot, goal, current, manoeuvre, self._whole_map, self.doubt)
        self._job = robot.worker.submit(request.solve, request.seconds)
        self._request_saw_all = request.sees_all
        period = _JAMMED_PERIOD if jammed else _PERIOD
        self._next_plan = robot.clock.now + max(period, 3 * request.seconds)

    def _collect(self) -> bool:
        assert self._job
        outcome, self._job = self._job.result(), None
        if isinstance(outcome, Plan):
            self._follower.start(outcome.route)
            self._manoeuvre, self.error, self._whole_map = outcome.poses, None, False
            self._plans_heading, self.outdated = outcome.ends_on_heading, False
        elif outcome and not self._request_saw_all:
            self._whole_map, self._next_plan = True, -math.inf
        elif outcome:
            if str(outcome) != str(self.error):
                self._robot.events.add("route", str(outcome))
            self.error, self._jammed_at = outcome, None
            self._follower.start(())
            return False
        return True
