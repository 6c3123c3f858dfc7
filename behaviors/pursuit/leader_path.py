"""Follows a leader's recorded path, up to a set distance behind them."""

import math

import numpy as np
from py_trees.common import Status

from behaviors.control.progress_checker import STALL_TIMEOUT, PoseProgressChecker
from behaviors.control.route_follower import RouteFollower
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator
from behaviors.planning.route import make_leg
from hal.compiled import Matrix
from hal.geometry import arc_lengths, beyond, resample
from hal.robot import Robot

_ROUTING = 0.2  # s between routes
_BLOCKED = 2.0  # s without progress before planning a detour
_DETOUR = 6  # body lengths along the line at which a detour rejoins it
_MAX_POINTS = 20_000


class LeaderPathFollower:
    def __init__(self, robot: Robot) -> None:
        self.report = ""  # what it is doing, or why it failed
        self._robot, self._follower = robot, RouteFollower(robot)
        self._line: Matrix = np.empty((0, 2))  # the points still to drive, oldest first
        self._detour: Navigator | None = None
        self._progress, self._routed_at = PoseProgressChecker(robot), -math.inf

    def extend(self, x: float, y: float) -> None:
        """Add the leader's position. If the leader walks back, the line is shortened."""
        spacing, line = self._robot.shape.length / 2, self._line
        recent = np.flatnonzero(np.hypot(*(line[-8:] - (x, y)).T) < spacing)
        if len(recent):
            self._line = line[: max(len(line) - 8, 0) + recent[0] + 1]
        else:
            self._line = np.vstack([line[-_MAX_POINTS:], (x, y)])

    def step(self, short_by: float, speed: float, held_up: bool) -> Status:
        """Set this tick's intent. `held_up` means that the robot is meant to stand still."""
        robot, follower = self._robot, self._follower
        if self._detour and not held_up:
            status, self.report = self._detour.step(), f"going round: {self._detour.report}"
            rejoined = robot.pose.distance_to(*self._line[0]) < self._detour.goal.tolerance
            if status is Status.FAILURE or not rejoined:
                return status
        self.cancel()
        if robot.clock.now - self._routed_at >= _ROUTING:
            self._route(short_by, speed)
        follower.drive()
        timeout = _BLOCKED if robot.motion_model.can_spin else STALL_TIMEOUT / 2
        if held_up or follower.remaining < robot.shape.length / 2:
            self._progress.idle = 0.0
        elif self._progress.update() > timeout:
            self._start_detour(min(_DETOUR * robot.shape.length, follower.remaining), speed)
        self.report = f"{follower.remaining:.1f} m to go"
        return Status.RUNNING

    def cancel(self) -> None:
        if self._detour:
            self._detour.cancel()
        self._detour = None

    def _route(self, short_by: float, speed: float) -> None:
        robot, self._routed_at = self._robot, self._robot.clock.now
        # Only the first stretch is searched, so that the line may cross itself.
        away = np.hypot(*(self._line[:8] - robot.pose[:2]).T)
        passed = np.flatnonzero(away < robot.shape.length + robot.motion_model.turning_radius / 4)
        self._line = self._line[min(passed[-1] + 1, len(self._line) - 1) if len(passed) else 0 :]
        line = np.vstack([robot.pose[:2], self._line[:200]])
        if arc_lengths(line)[-1] < short_by + robot.shape.cell:
            self._follower.start(())
            return
        line = resample(beyond(line[::-1], short_by)[::-1], robot.shape.length / 2)
        for _ in range(2):  # a walker sways, and a track is noisy
            line[1:-1] = (line[:-2] + 2 * line[1:-1] + line[2:]) / 4
        self._follower.start((make_leg(robot.dynamics, line, speed, robot.shape.cell),))

    def _start_detour(self, along: float, speed: float) -> None:
        robot = self._robot
        first = robot.pose.distance_to(*self._line[0])
        self._line = beyond(np.vstack([robot.pose[:2], self._line]), max(along, first))
        x, y = self._line[0].tolist()
        self._detour = Navigator(robot, Goal(x, y, robot.shape.length, speed=speed))
        self._progress = PoseProgressChecker(robot)
