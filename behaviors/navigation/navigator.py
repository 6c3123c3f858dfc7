"""Takes the robot to a goal: plans off the loop, follows, and plans again as the map fills in."""

import math

from py_trees.common import Status

from behaviors.control.progress_checker import (
    PATIENCE,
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
from behaviors.recovery.look_around import LookAround, needs_a_look
from hal.compiled import Matrix
from hal.geometry import arc_lengths, wrap
from hal.robot import Robot
from hal.worker import Job

_REPLANNING = 0.2  # s between plans, at the least
_JAMMED = 1.0  # s without moving, after which the plan must allow for the true footprint
_STUCK = 4.0  # s without moving, after which it tries to get unstuck
_MOST_ESCAPES = 3
_MOST_LOOKS = 3  # around, without getting nearer to the goal
_HEMMED_IN = Cause.START_OCCUPIED, Cause.NO_MANOEUVRE
_MOST_APPROACHES = 4
_WANDERING = 60  # body lengths, besides thrice the route's length, driven without getting nearer


def default_tolerance(robot: Robot) -> float:
    return robot.motion_model.position_tolerance * robot.shape.length


class Navigator:
    def __init__(self, robot: Robot, goal: Goal) -> None:
        self.goal = goal  # it may be moved on the way
        self.report = ""  # what it is doing, or why it failed
        # The local controller knows nothing of a field's or a hazard's costs, so it must not stray.
        leeway = robot.shape.width / 3 if goal.planner == "field" or goal.wariness else math.inf
        self._robot, self._follower = robot, RouteFollower(robot, leeway)
        self._job: Job[Plan | NoRouteError | None] | None = None
        self._manoeuvre: Matrix | None = None  # the poses of the route in use, if it is one
        self._escape: Escape | LookAround | None = None
        self._localiser: ActiveLocaliser | None = None
        self._stepped_at = robot.clock.now
        self.start_afresh()

    @property
    def ahead(self) -> Matrix:
        """The points still to be driven."""
        return self._follower.ahead

    def start_afresh(self) -> None:
        """The goal is a new one. The old route serves until there is a plan for it."""
        self.cancel()
        self.no_route: Cause | None = None
        self._request_saw_all = self._whole_map = False
        self._outdated = True  # whether the route in use leads somewhere else
        self._next_plan = -math.inf
        self._jammed_at: tuple[float, float] | None = None
        self._approaches = self._escapes = self._looks = 0
        self._moving = PoseProgressChecker(self._robot)
        self._nearest, self._allowance = math.inf, math.inf
        self._turning: GoalProgressChecker | None = None

    def step(self) -> Status:
        """State this tick's intent."""
        self._notice_a_pause()
        if self._robot.localisation.lost or self._localiser:
            return self._find_itself()
        if self._escape:
            return self._go_on_escaping(self._escape)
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

    def _notice_a_pause(self) -> None:
        """Someone else may have had the wheel since the last step."""
        robot, follower = self._robot, self._follower
        if robot.clock.now - robot.timing.latest > self._stepped_at + 1e-6 or robot.motion.manual:
            self.start_afresh()
            self._escape = None
            follower.catch_up()
        self._stepped_at = robot.clock.now

    def _find_itself(self) -> Status:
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
        if held and self._looks < _MOST_LOOKS and needs_a_look(robot):
            self._escape, self._looks = LookAround(robot), self._looks + 1

    def _escape_if_stuck(self) -> None:
        robot = self._robot
        hemmed_in = self._follower.route or self.no_route in _HEMMED_IN
        due = self._moving.idle - robot.timing.latest <= _STUCK < self._moving.idle
        able = (
            not (robot.health.blind or robot.localisation.trouble) and self._escapes < _MOST_ESCAPES
        )
        if due and hemmed_in and able and (how := stuck_reason(robot)):
            robot.events.add("stuck", how)
            self._escape, self._escapes = Escape(robot), self._escapes + 1

    def _go_on_escaping(self, escape: Escape | LookAround) -> Status:
        status, self.report = escape.step(), escape.report
        if status is Status.SUCCESS:
            self.cancel()
            self._follower.start(())
            self._escape, self._moving.idle, self._next_plan = None, 0.0, -math.inf
        elif status is Status.FAILURE:
            self._escape = None  # what blocks the way may yet move
        return Status.RUNNING

    def _distance(self) -> float:
        return self._robot.pose.distance_to(self.goal.x, self.goal.y)

    def _arrived(self) -> bool:
        robot, goal = self._robot, self.goal
        if robot.localisation.trouble or self._distance() > goal.tolerance:
            return False
        askew = 0.0 if goal.yaw is None else abs(wrap(goal.yaw - robot.pose.yaw))
        if askew > robot.motion_model.heading_tolerance:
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
        if self._turning.watch(abs(left), robot.timing.latest) > PATIENCE:
            self.report = (
                f"cannot turn to the final heading: {robot.motion.obstructed or 'no progress'}"
            )
            return Status.FAILURE
        self.report = "turning to the final heading"
        return Status.RUNNING

    def _failure(self) -> str:
        robot, follower = self._robot, self._follower
        idle, travelled = self._moving.watch(), self._moving.travelled
        routed = follower.route and not self._outdated
        if routed and follower.remaining < self._nearest - robot.shape.length:
            self._nearest, self._looks = follower.remaining, 0
            self._allowance = travelled + _WANDERING * robot.shape.length
        if routed and travelled > self._allowance + 3 * follower.remaining:
            return f"no route brings it nearer; {self._distance():.1f} m from the goal"
        if self._approaches >= _MOST_APPROACHES:
            return f"cannot settle on the goal; {self._distance():.2f} m from it"
        if idle < PATIENCE:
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
        self._next_plan = robot.clock.now + max(
            _JAMMED if jammed else _REPLANNING, 3 * request.seconds
        )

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
