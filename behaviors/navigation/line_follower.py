"""Follows a given line from end to end."""

import math

import numpy as np
from py_trees.common import Status

from behaviors.control.progress_checker import STALL_TIMEOUT, GoalProgressChecker, stall_reason
from behaviors.control.route_follower import RouteFollower
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator
from behaviors.planning.planner import Cause
from behaviors.planning.route import Leg, Route, in_gear, make_leg, split_at_hairpins
from hal.compiled import Floats, Matrix
from hal.geometry import Pose, arc_lengths, beyond, resample
from hal.robot import Robot

_BLOCKED = 2.0  # s without progress before a detour
_DETOUR = 30.0  # body lengths: the longest stretch to skip, and the most extra to drive
_TURNING = 3.0  # turning radii along the line, within which a car turns round
_WINDOW = 600.0  # body lengths of the line given to the follower at once, to bound tick time
_BACKING = 3.0  # body lengths that a car backs up before it tries again to turn round


class LineFollower:
    """The line may be in its own frame, which may move: see `follower.frame`."""

    def __init__(
        self,
        robot: Robot,
        points: Matrix,
        speeds: Floats | float,
        tolerance: float,
        done: float = 0.0,
        detours: bool = False,
        unseen: bool = True,
    ) -> None:
        self.done = done  # m along the line
        self.report = ""  # what it is doing, or why it failed
        self.follower = RouteFollower(robot, leeway=robot.shape.width / 3)
        self.stations = arc_lengths(points)  # m along the line, of each point
        self.length = float(self.stations[-1])
        speeds = np.minimum(np.broadcast_to(speeds, len(points)), robot.dynamics.speed)
        self._line = np.column_stack([points[:, :2], speeds])
        self._robot, self._tolerance = robot, tolerance
        self._detours, self._unseen = detours, unseen
        self._joining: Navigator | None = None
        self._purpose = ""  # why the robot is joining the line
        self._joining_at = self._odometer = 0.0  # m along the line; odometer when the join began
        self._window_end = self.length  # m along the line, at which the follower's route ends
        self._scale = 1.0  # the line's length over the route's, which cuts corners slightly
        self._stepped_at, self._may_turn_from = -math.inf, 0.0
        # The deviation that counts as leaving the line; a car must swing wide at corners.
        self._max_deviation = robot.shape.length + robot.motion_model.turning_radius

    @property
    def on_line(self) -> bool:
        return self._joining is None

    def step(self) -> Status:
        """Set this tick's intent."""
        robot, follower = self._robot, self.follower
        if robot.clock.now - robot.timing.latest > self._stepped_at + 1e-6 or robot.motion.manual:
            self._resume()  # the first step, or the first after something else has driven
        self._stepped_at = robot.clock.now
        if self._joining and (status := self._continue_join(self._joining)) is not Status.SUCCESS:
            return status
        if self._window_end < min(self.done + _WINDOW * robot.shape.length / 2, self.length):
            self._follow_from(self.done)
        if follower.route and self._turn_round_or_back_up(follower.route[0]):
            return Status.RUNNING
        follower.drive()
        self.done = self._window_end - follower.remaining * self._scale
        if not follower.route:
            return self._finish()
        if follower.deviation > self._max_deviation:
            return self._fail(f"left the path by {follower.deviation:.1f} m")
        idle = self._progress.update(follower.remaining, robot.timing.latest)
        if idle > STALL_TIMEOUT:
            return self._fail(stall_reason(robot, otherwise="the path is blocked"))
        if idle > _BLOCKED and self._detours and robot.motion.still:
            self._start_detour(self.done)
        backing = "backing up, " if follower.route[0].gear < 0 else ""
        to_go = follower.remaining + self.length - self._window_end
        self.report = f"{backing}{to_go:.1f} m to go"
        return Status.RUNNING

    def cancel(self) -> None:
        if self._joining:
            self._joining.cancel()
        self._joining = None

    def _resume(self) -> None:
        self.cancel()
        self._follow_from(self.done)
        near_enough = self._max_deviation / 2 if self.follower.route else self._tolerance
        start = self._pose_at(self.done)
        pose, can_spin = self._robot.pose, self._robot.motion_model.can_spin
        across = not can_spin and abs(math.cos(start.yaw - pose.yaw)) < 0.7
        if pose.distance_to(start.x, start.y) > near_enough or (across and self.follower.route):
            self._join(self.done, "going to the path")

    def _follow_from(self, along: float) -> None:
        robot, self.done = self._robot, along
        self._window_end = float(self.stations[self._rows(along).stop - 1])
        parts = split_at_hairpins(self._window(along))
        self._forwards: Route = tuple(
            make_leg(robot.dynamics, p[:, :2], p[:, 2], robot.shape.cell) for p in parts
        )
        self.follower.start(self._forwards)
        self._scale = (self._window_end - along) / max(self.follower.remaining, 1e-9)
        self._progress = GoalProgressChecker(min_gain=robot.shape.length / 5)

    def _join(self, along: float, purpose: str) -> None:
        robot, (x, y, yaw) = self._robot, self._pose_at(along)
        heading = yaw if not robot.motion_model.can_spin and along < self.length else None
        speed = max(float(self._window(along)[:, 2].max()), robot.dynamics.speed / 10)
        self.cancel()
        self._joining = Navigator(robot, Goal(x, y, self._tolerance, heading, speed, self._unseen))
        self._joining_at, self._purpose, self._odometer = along, purpose, robot.motion.distance

    def _continue_join(self, joining: Navigator) -> Status:
        robot, status = self._robot, joining.step()
        self.report = f"{self._purpose}: {joining.report}"
        if status is Status.SUCCESS:
            self.cancel()
            self._follow_from(self._joining_at)
        elif self._purpose == "turning round" and (joining.no_route or status is Status.FAILURE):
            self.cancel()
            self._may_turn_from = self.done + _BACKING * robot.shape.length
            return Status.RUNNING
        elif self._purpose == "detouring" and status is Status.RUNNING:
            if joining.no_route is Cause.GOAL_OCCUPIED and self._joining_at < self.length:
                self._start_detour(self._joining_at)
            longest = _DETOUR * robot.shape.length + self._joining_at - self.done
            if robot.motion.distance - self._odometer > longest:
                return self._fail("the path is blocked, with no way round nearby")
        return self._fail(self.report) if status is Status.FAILURE else status

    def _turn_round_or_back_up(self, leg: Leg) -> bool:
        """Choose the gear in which to drive the leg. Returns True if the robot starts a turn."""
        robot, follower, model = self._robot, self.follower, self._robot.motion_model
        behind = math.cos(follower.heading - robot.pose.yaw) < -0.2
        if behind and not model.can_spin:
            long_enough = leg.length - follower.along > (_TURNING + 1) * model.turning_radius
            if long_enough and self.done >= self._may_turn_from and not robot.localisation.trouble:
                self._join(self.done + _TURNING * model.turning_radius, "turning round")
                return True
        gear = -1.0 if behind and not (model.can_spin and self._room_to_spin(leg.gear)) else 1.0
        if gear != leg.gear:
            forwards = self._forwards[-len(follower.route)]
            follower.route = (in_gear(robot.dynamics, forwards, gear), *follower.route[1:])
        return False

    def _room_to_spin(self, gear: float) -> bool:
        """A reversing robot needs slightly more room, as hysteresis."""
        robot, shape = self._robot, self._robot.shape
        needed = shape.radius + robot.description.safety.margin + (gear < 0) * shape.cell
        return bool(np.all(np.hypot(*robot.range.points.T) > needed))

    def _start_detour(self, blocked_from: float) -> None:
        """If an obstacle blocks the line, navigate to the first clear stretch beyond it."""
        robot, shape = self._robot, self._robot.shape
        step, most = shape.length / 4, _DETOUR * shape.length - (blocked_from - self.done)
        line = resample(self._window(blocked_from), step)[: max(int(most / step), 1), :2]
        ahead = robot.pose.to_local(self.follower.frame.to_parent(line))
        distances = np.linalg.norm(ahead[:, None] - robot.range.points, axis=2)
        gaps = distances.min(axis=1, initial=np.inf)
        blocked = gaps < shape.half_width + robot.description.safety.margin + shape.cell
        first = int(blocked.argmax()) if blocked_from == self.done else 0
        if blocked_from == self.done and not (blocked.any() and first * step < 4 * shape.length):
            return
        room = math.ceil((shape.length + robot.motion_model.turning_radius) / step)
        candidates = range(first + room, len(line))
        clear = [at for at in candidates if not blocked[at - room + 1 : at + 2].any()]
        along = blocked_from + clear[0] * step if clear else self.length
        if clear or (along - self.done < _DETOUR * shape.length and not blocked[-1]):
            odometer = self._odometer if self._joining else robot.motion.distance
            self._join(min(along, self.length), "detouring")
            self._odometer = odometer

    def _rows(self, along: float) -> slice:
        """The line's rows from the last point before `along` to the first beyond the window."""
        span = along, along + _WINDOW * self._robot.shape.length
        first, last = self.stations.searchsorted(span, side="right").tolist()
        return slice(max(first - 1, 0), min(last + 1, len(self._line)))

    def _window(self, along: float) -> Matrix:
        rows = self._rows(along)
        return beyond(self._line[rows], along - self.stations[rows.start])

    def _pose_at(self, along: float) -> Pose:
        """In the map frame, facing along the line."""
        here, onward = (self._window(at)[0] for at in (along, along + self._robot.shape.length / 2))
        yaw = math.atan2(onward[1] - here[1], onward[0] - here[0])
        return self.follower.frame.compose(Pose(float(here[0]), float(here[1]), yaw))

    def _finish(self) -> Status:
        if not self._robot.motion.still:
            return Status.RUNNING
        missed = self._robot.pose.distance_to(*self._pose_at(self.length)[:2])
        if missed > self._tolerance:
            return self._fail(f"ended {missed:.2f} m from the path's last point")
        self.report = "arrived"
        return Status.SUCCESS

    def _fail(self, reason: str) -> Status:
        self.report = f"{reason}, after {self.done:.1f} of {self.length:.1f} m"
        return Status.FAILURE
