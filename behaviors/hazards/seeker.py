"""Drives over the search area and round each source until the search is complete."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from py_trees.common import Status

from behaviors.control.progress_checker import STALL_TIMEOUT, immobility_reason
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator
from behaviors.planning.detection import Detection
from behaviors.planning.frontiers import Point
from behaviors.planning.hazard_cost import HazardCost
from behaviors.planning.planner import Cause
from behaviors.planning.seeking import SeekMove, SeekPlanner, SeekStatus
from behaviors.search.common import map_around, min_clearance, planning_time
from hal.compiled import Flags, Matrix
from hal.config.hazards import RadiationSensor
from hal.hazards.channel import HazardChannel
from hal.robot import Robot
from hal.worker import Job

_NEARBY = 400  # cells to each side; the whole map is searched only if these have no goal
_REPLAN_PERIOD = 1.0  # s
_FINAL_WAIT = 2.0  # s at rest before a search ends, so the estimate includes the last readings
_MAX_FAILURES = 5  # consecutive failures without progress
_VISIT = 60.0  # s beside a source that a dose budget must allow for
_RETREAT = 3.0  # s of dose at the current rate, held in reserve from a dose budget


@dataclass(frozen=True)
class SeekSettings:
    wanted: Callable[[Matrix], Flags]  # which points are within the search limits
    tolerance: float
    speed: float
    stand_off: float = 0.0
    weakest: float | None = None
    dose_limit: float = math.inf  # on the sensor's cumulative dose


class SourceSeeker:
    def __init__(
        self, robot: Robot, channel: HazardChannel, settings: SeekSettings, tried: list[Point]
    ) -> None:
        """`tried` is appended to, and can be passed to a later seeker."""
        self.report = "measuring"  # what it is doing, or why it failed
        self.outlook: SeekStatus | None = None  # the latest planning result
        self.weakest: float | None = None  # the weakest source that the search would have detected
        self._robot, self._channel, self._settings, self._tried = robot, channel, settings, tried
        self._job: Job[SeekStatus] | None = None
        self._move: SeekMove | None = None
        self._navigator: Navigator | None = None
        self._next_plan, self._saw_all, self._whole_map = -math.inf, False, False
        self._idle_since: float | None = None
        self._planned_from = self._faulty = 0.0
        self._failures, self._failed_at = 0, robot.pose

    def step(self) -> Status:
        """Set this tick's intent. Succeeds when nothing is left to search."""
        robot, channel = self._robot, self._channel
        channel.attend()
        self._faulty = self._faulty + robot.timing.latest if channel.fault else 0.0
        if failure := self.failure():
            self.report = failure
            return Status.FAILURE
        if math.isnan(channel.value):  # ground crossed without readings would not be searched
            self.report = channel.fault or f"waiting for sensor '{channel.name}'"
            return Status.RUNNING
        if self._job and self._job.ready and self._finished(self._job.result()):
            return Status.SUCCESS
        if not self._job and robot.clock.now >= self._next_plan:
            self._request_plan()
        return self._drive(self._move) if self._move else Status.RUNNING

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
        if self._navigator:
            self._navigator.cancel()
        self._job = self._move = self._navigator = None

    @property
    def stand_off(self) -> float:
        """The requested stand-off, increased if saturation or the dose budget requires it."""
        channel, settings = self._channel, self._settings
        sensor = channel.sensor
        if not isinstance(sensor, RadiationSensor):
            return settings.stand_off
        max_rate = (sensor.saturation or math.inf) / 2
        left = max(settings.dose_limit - channel.dose, 1e-12)
        max_rate = min(max_rate, left / sensor.dose_scale[0] / _VISIT)
        strongest = max((s.strength for s in channel.sources if s.spread < 2), default=0.0)
        needed = math.sqrt(strongest / max_rate)
        return max(settings.stand_off, needed if needed > sensor.height else 0.0)

    def failure(self) -> str:
        """Why the search cannot go on; empty if it can."""
        channel = self._channel
        if self._faulty > STALL_TIMEOUT:
            return channel.fault
        rate = 0.0 if math.isnan(channel.value) else channel.value * channel.sensor.dose_scale[0]
        if channel.dose + rate * _RETREAT >= self._settings.dose_limit:
            return "the dose budget is spent"
        return ""

    def _request_plan(self) -> None:
        robot, channel, settings = self._robot, self._channel, self._settings
        left, bottom, right, top = robot.grid.extent
        reach, estimate = _NEARBY * robot.shape.cell, channel.estimate
        self._saw_all = self._whole_map or (right - left) * (top - bottom) < (2 * reach) ** 2
        grid = map_around(robot, math.inf if self._saw_all else reach)
        background = channel.value if math.isnan(estimate.background) else estimate.background
        detection = Detection(channel.sensor, background, settings.speed)
        distance = detection.range(settings.weakest)
        self.weakest = detection.weakest(distance)
        planner = SeekPlanner(
            grid,
            robot.prior,
            robot.pose,
            min_clearance(robot),
            channel.readings(),
            estimate.sources,
            estimate.time,
            detection,
            distance,
            settings.tolerance,
            self.stand_off,
            settings.wanted,
            np.reshape(self._tried, (-1, 2)),
            self._move,
        )
        takes = planning_time(grid)
        self._job, self._planned_from = robot.worker.submit(planner.outlook, takes), estimate.time
        self._next_plan = robot.clock.now + max(_REPLAN_PERIOD, 4 * takes)

    def _finished(self, outlook: SeekStatus) -> bool:
        robot, move, self._job = self._robot, outlook.move, None
        self.outlook, self._whole_map = outlook, move is None
        if move is None:
            self._move, self.report = None, "measuring"
            self._idle_since = robot.clock.now if self._idle_since is None else self._idle_since
            settled = self._planned_from >= self._idle_since + _FINAL_WAIT
            return self._saw_all and settled and not robot.localisation.trouble
        self._idle_since = None
        if move != self._move:
            self._start_move(move)
        return False

    def _start_move(self, move: SeekMove) -> None:
        robot, stand_off = self._robot, self.stand_off
        near = min(robot.shape.length / 2, self._channel.sensor.reach)
        goal = Goal(
            *move.stand,
            max(near, robot.shape.length / (4 if robot.motion_model.can_spin else 2)),
            speed=self._settings.speed,
            wariness=HazardCost(stand_off=stand_off) if stand_off else None,
        )
        self._navigator = self._navigator or Navigator(robot, goal)
        if not self._move or math.dist(move.stand, self._move.stand) > goal.tolerance:
            self._navigator.start_afresh()
        self._navigator.goal, self._move = goal, move

    def _drive(self, move: SeekMove) -> Status:
        robot, navigator = self._robot, self._navigator
        assert navigator
        status = navigator.step()
        source = f" on ({move.source.x:.1f}, {move.source.y:.1f})" if move.source else ""
        self.report = f"{move.purpose}{source}: {navigator.report}"
        if status is Status.FAILURE:
            moved = self._failed_at.distance_to(*robot.pose[:2]) > 2 * robot.shape.length
            self._failures, self._failed_at = 1 if moved else self._failures + 1, robot.pose
            if immobility_reason(robot) or self._failures >= _MAX_FAILURES:
                self.report = immobility_reason(robot) or f"cannot go on: {navigator.report}"
                return Status.FAILURE
        arrived = robot.pose.distance_to(*move.stand) < navigator.goal.tolerance
        blocked = navigator.no_route in (Cause.GOAL_OCCUPIED, Cause.NO_ROUTE)
        if status is not Status.RUNNING or arrived or blocked:
            self._tried.append(move.stand)
            if self._job:
                self._job.cancel()
            self._job, self._move, self._next_plan = None, None, -math.inf
        return Status.RUNNING
