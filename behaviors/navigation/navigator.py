"""Drives to a goal: plans on the worker, follows the route, and replans as the map grows."""

import math

from py_trees.common import Status

from behaviors.control.progress_checker import (
    STALL_TIMEOUT,
    GoalProgressChecker,
    PoseProgressChecker,
    stall_reason,
)
from behaviors.control.route_follower import RouteFollower
from behaviors.control.spin import spin
from behaviors.navigation.goal import Goal
from behaviors.navigation.localise import ActiveLocaliser
from behaviors.navigation.route_request import Plan, RouteRequest
from behaviors.planning.planner import Cause, NoRouteError
from behaviors.recovery.escape import Escape, stuck_reason
from behaviors.recovery.look_around import LookAround, needs_look_around
from hal.compiled import Matrix
from hal.geometry import arc_lengths, wrap
from hal.robot import Robot
from hal.worker import Job

_REPLAN_PERIOD = 0.2  # minimum s between plans
_JAMMED = 1.0  # s without moving, after which planning uses the true footprint
_STUCK = 4.0  # s without moving, after which the robot tries to get unstuck
_MAX_ESCAPES = 3
_MAX_LOOKS = 3  # look-arounds without getting nearer to the goal
_TRAPPED = Cause.START_OCCUPIED, Cause.NO_MANOEUVRE
_MAX_APPROACHES = 4
_MAX_WANDER = 60  # body lengths, plus 3 times the route's length, driven without progress


def default_tolerance(robot: Robot) -> float:
    return robot.motion_model.position_tolerance * robot.shape.length


class Navigator:
    def __init__(self, robot: Robot, goal: Goal) -> None:
        self.goal = goal  # the caller may change it while driving
        self.report = ""  # what it is doing, or why it failed
        # The local controller ignores field and hazard costs, so it must stay near the route.
        leeway = robot.shape.width / 3 if goal.planner == "field" or goal.wariness else math.inf
        self._robot, self._follower = robot, RouteFollower(robot, leeway)
        self._job: Job[Plan | NoRouteError | None] | None = None
        self._manoeuvre: Matrix | None = None  # the current route's poses, if it is a manoeuvre
        self._escape: Escape | LookAround | None = None
        self._localiser: ActiveLocaliser | None = None
        self._stepped_at = robot.clock.now
        self.start_afresh()

    @property
    def ahead(self) -> Matrix:
        """The points still to be driven."""
        return self._follower.ahead

    def start_afresh(self) -> None:
        """Call this when the goal is new. The old route is followed until a new plan arrives."""
        self.cancel()
        self.no_route: Cause | None = None
        self._request_saw_all = self._whole_map = False
        self._outdated = True  # whether the current route leads to an earlier goal
        self._next_plan = -math.inf
        self._jammed_at: tuple[float, float] | None = None
        self._approaches = self._escapes = self._looks = 0
        self._moving = PoseProgressChecker(self._robot)
        self._nearest, self._allowance = math.inf, math.inf
        self._turning: GoalProgressChecker | None = None

    def step(self) -> Status:
        """Set this tick's intent."""
        self._handle_pause()
        if self._robot.localisation.lost or self._localiser:
            return self._relocalise()
        if self._escape:
            return self._continue_escape(self._escape)
        if self._turning or self._arrived():
            self.cancel()
            return self._settle()
        self._collect_plan()
        if failure := self._failure():
            self.cancel()
            self.report = failure
            return Status.FAILURE
        self._look_if_blind()
        self._escape_if_stuck()
        had_route = bool(self._follower.route) and not self._outdated
        self._follower.drive()
        if had_route and not self._follower.route:
            self._approaches += self._distance() < 10 * self._robot.shape.length
        if not self._job and self._robot.clock.now >= self._next_plan:
            self._request_plan()
        self.report = self._activity()
        return Status.RUNNING

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = None

    def _handle_pause(self) -> None:
        """Restart if something else may have driven since the last step."""
        robot, follower = self._robot, self._follower
        if robot.clock.now - robot.timing.latest > self._stepped_at + 1e-6 or robot.motion.manual:
            self.start_afresh()
            self._escape = None
            follower.catch_up()
        self._stepped_at = robot.clock.now

    def _relocalise(self) -> Status:
        self._localiser = self._localiser or ActiveLocaliser(self._robot)
        status, self.report = self._localiser.step(), self._localiser.report
        if status is not Status.SUCCESS:
            return status
        self._localiser = self._escape = None
        self._follower.start(())
        self.start_afresh()
        return Status.RUNNING

    def _look_if_blind(self) -> None:
        robot, motion = self._robot, self._robot.motion
        held = motion.still and (self._moving.idle > _JAMMED or not motion.distance)
        if held and self._looks < _MAX_LOOKS and needs_look_around(robot):
            self._escape, self._looks = LookAround(robot), self._looks + 1

    def _escape_if_stuck(self) -> None:
        robot = self._robot
        trapped = self._follower.route or self.no_route in _TRAPPED
        due = self._moving.idle - robot.timing.latest <= _STUCK < self._moving.idle
        healthy = not (robot.health.blind or robot.localisation.trouble)
        able = healthy and self._escapes < _MAX_ESCAPES
        if due and trapped and able and (how := stuck_reason(robot)):
            robot.events.add("stuck", how)
            self._escape, self._escapes = Escape(robot), self._escapes + 1

    def _continue_escape(self, escape: Escape | LookAround) -> Status:
        status, self.report = escape.step(), escape.report
        if status is Status.SUCCESS:
            self.cancel()
            self._follower.start(())
            self._escape, self._moving.idle, self._next_plan = None, 0.0, -math.inf
        elif status is Status.FAILURE:
            self._escape = None  # the obstacle may still move away
        return Status.RUNNING

    def _distance(self) -> float:
        return self._robot.pose.distance_to(self.goal.x, self.goal.y)

    def _arrived(self) -> bool:
        robot, goal = self._robot, self.goal
        if robot.localisation.trouble or self._distance() > goal.tolerance:
            return False
        yaw_error = 0.0 if goal.yaw is None else abs(wrap(goal.yaw - robot.pose.yaw))
        if yaw_error > robot.motion_model.heading_tolerance:
            return False
        return not self._follower.route or self._moving.idle > _JAMMED

    def _settle(self) -> Status:
        """Come to rest, and turn to the final heading."""
        robot, yaw = self._robot, self.goal.yaw
        if yaw is None or not robot.motion_model.can_spin:
            self.report = "arrived"
            return Status.SUCCESS if robot.motion.still else Status.RUNNING
        self._turning = self._turning or GoalProgressChecker(0.05)
        left = wrap(yaw - robot.pose.yaw)
        if spin(robot, left):
            self._turning = None
            return Status.SUCCESS if self._distance() <= self.goal.tolerance else Status.RUNNING
        if self._turning.update(abs(left), robot.timing.latest) > STALL_TIMEOUT:
            cause = robot.motion.obstructed or "no progress"
            self.report = f"cannot turn to the final heading: {cause}"
            return Status.FAILURE
        self.report = "turning to the final heading"
        return Status.RUNNING

    def _failure(self) -> str:
        robot, follower = self._robot, self._follower
        idle, travelled = self._moving.update(), self._moving.travelled
        routed = follower.route and not self._outdated
        if routed and follower.remaining < self._nearest - robot.shape.length:
            self._nearest, self._looks = follower.remaining, 0
            self._allowance = travelled + _MAX_WANDER * robot.shape.length
        if routed and travelled > self._allowance + 3 * follower.remaining:
            return f"no route brings the robot nearer; {self._distance():.1f} m from the goal"
        if self._approaches >= _MAX_APPROACHES:
            return f"cannot settle on the goal; {self._distance():.2f} m from it"
        if idle < STALL_TIMEOUT:
            return ""
        cause = stall_reason(robot, self.no_route.value if self.no_route else "the way is blocked")
        return f"{cause} (stopped {self._distance():.1f} m from the goal)"

    def _request_plan(self) -> None:
        robot, follower = self._robot, self._follower
        jammed = self._moving.idle > _JAMMED and bool(follower.route) and robot.motion.still
        if jammed:
            self._jammed_at = robot.pose[:2]
        elif self._jammed_at and robot.pose.distance_to(*self._jammed_at) > 2 * robot.shape.length:
            self._jammed_at = self._jammed_at if follower.route[1:] else None
        manoeuvre = not robot.motion_model.can_spin or self._jammed_at is not None
        current = follower.ahead
        if jammed or self._outdated or manoeuvre != (self._manoeuvre is not None):
            current = current[:0]
        elif self._manoeuvre is not None and len(current):
            along = arc_lengths(self._manoeuvre)
            current = self._manoeuvre[along[-1] - along <= follower.remaining + robot.shape.cell]
        request = RouteRequest(robot, self.goal, current, manoeuvre, self._whole_map)
        self._job = robot.worker.submit(request.solve, request.seconds)
        self._request_saw_all = request.sees_all
        interval = _JAMMED if jammed else _REPLAN_PERIOD
        self._next_plan = robot.clock.now + max(interval, 3 * request.seconds)

    def _collect_plan(self) -> None:
        if not (self._job and self._job.ready):
            return
        outcome, self._job = self._job.result(), None
        if isinstance(outcome, Plan):
            self._follower.start(outcome.route)
            self._outdated = False
            self._manoeuvre, self.no_route, self._whole_map = outcome.poses, None, False
        elif outcome and not self._request_saw_all:
            self._whole_map, self._next_plan = True, -math.inf
        elif outcome:
            if outcome.cause is not self.no_route:
                self._robot.events.add("route", outcome.cause.value)
            self.no_route, self._jammed_at = outcome.cause, None
            self._follower.start(())

    def _activity(self) -> str:
        if self._follower.route:
            return f"{self._follower.remaining:.1f} m to go"
        return f"waiting: {self.no_route.value}" if self.no_route else "planning"
