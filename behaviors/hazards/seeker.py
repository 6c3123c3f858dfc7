"""Takes the robot over the ground and round each source, until a search is complete."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from py_trees.common import Status

from behaviors.control.progress_checker import PATIENCE
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator
from behaviors.planning.detection import Detection
from behaviors.planning.frontiers import Point
from behaviors.planning.hazard_cost import HazardCost
from behaviors.planning.planner import Cause
from behaviors.planning.seeking import Outlook, SeekMove, SeekPlanner
from behaviors.search.common import incapacity, least_room, map_around, thinking_time
from hal.compiled import Flags, Matrix
from hal.config.hazards import RadiationSensor
from hal.hazards.channel import HazardChannel
from hal.robot import Robot
from hal.worker import Job

_NEARBY = 400  # cells to each side: a larger map is searched whole only when these hold nothing
_RETHINKING = 1.0  # s
_LISTENING = 2.0  # s at rest before a search ends, for the estimate to take in the last readings
_MOST_FAILURES = 5  # in a row, with no headway
_VISIT = 60.0  # s beside a source that a dose budget must allow for
_RETREAT = 3.0  # s at the present rate that is kept back from a dose budget


@dataclass(frozen=True)
class SeekSettings:
    wanted: Callable[[Matrix], Flags]  # which places are within its limits
    tolerance: float
    speed: float
    stand_off: float = 0.0
    weakest: float | None = None
    dose_limit: float = math.inf  # on the sensor's total


class SourceSeeker:
    def __init__(
        self, robot: Robot, channel: HazardChannel, quest: SeekSettings, tried: list[Point]
    ) -> None:
        """`tried` is added to, and can be handed on."""
        self.report = "listening"  # what it is doing, or why it failed
        self.outlook: Outlook | None = None  # the latest
        self.weakest: float | None = None  # the strength of a source that it would not have missed
        self._robot, self._channel, self._quest, self._tried = robot, channel, quest, tried
        self._job: Job[Outlook] | None = None
        self._move: SeekMove | None = None
        self._navigator: Navigator | None = None
        self._think_at, self._saw_all, self._whole_map = -math.inf, False, False
        self._idle_since: float | None = None
        self._thought_from = self._faulty = 0.0
        self._failures, self._failed_at = 0, robot.pose

    def step(self) -> Status:
        """State this tick's intent. Success means that nothing is left to search."""
        robot, channel = self._robot, self._channel
        channel.attend()
        self._faulty = self._faulty + robot.timing.latest if channel.fault else 0.0
        if failure := self.failure():
            self.report = failure
            return Status.FAILURE
        if math.isnan(channel.value):  # ground crossed now would not be searched
            self.report = channel.fault or f"waiting for sensor '{channel.name}'"
            return Status.RUNNING
        if self._job and self._job.ready and self._finished(self._job.result()):
            return Status.SUCCESS
        if not self._job and robot.clock.now >= self._think_at:
            self._think()
        return self._drive(self._move) if self._move else Status.RUNNING

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
        if self._navigator:
            self._navigator.cancel()
        self._job = self._move = self._navigator = None

    @property
    def stand_off(self) -> float:
        """As asked, or farther if the sensor's full scale or the dose budget needs it."""
        channel, quest = self._channel, self._quest
        sensor = channel.sensor
        if not isinstance(sensor, RadiationSensor):
            return quest.stand_off
        bearable = (sensor.saturation or math.inf) / 2
        left = max(quest.dose_limit - channel.dose, 1e-12)
        bearable = min(bearable, left / sensor.dose_scale[0] / _VISIT)
        strongest = max((s.strength for s in channel.sources if s.spread < 2), default=0.0)
        needed = math.sqrt(strongest / bearable)
        return max(quest.stand_off, needed if needed > sensor.height else 0.0)

    def failure(self) -> str:
        """Why the search cannot go on; empty if it can."""
        channel = self._channel
        if self._faulty > PATIENCE:
            return channel.fault
        rate = 0.0 if math.isnan(channel.value) else channel.value * channel.sensor.dose_scale[0]
        if channel.dose + rate * _RETREAT >= self._quest.dose_limit:
            return "the dose budget is spent"
        return ""

    def _think(self) -> None:
        robot, channel, quest = self._robot, self._channel, self._quest
        left, bottom, right, top = robot.grid.extent
        reach, estimate = _NEARBY * robot.shape.cell, channel.estimate
        self._saw_all = self._whole_map or (right - left) * (top - bottom) < (2 * reach) ** 2
        grid = map_around(robot, math.inf if self._saw_all else reach)
        background = channel.value if math.isnan(estimate.background) else estimate.background
        detection = Detection(channel.sensor, background, quest.speed)
        distance = detection.range(quest.weakest)
        self.weakest = detection.weakest(distance)
        scene = SeekPlanner(
            grid,
            robot.prior,
            robot.pose,
            least_room(robot),
            channel.readings(),
            estimate.sources,
            estimate.time,
            detection,
            distance,
            quest.tolerance,
            self.stand_off,
            quest.wanted,
            np.reshape(self._tried, (-1, 2)),
            self._move,
        )
        takes = thinking_time(grid)
        self._job, self._thought_from = robot.worker.submit(scene.outlook, takes), estimate.time
        self._think_at = robot.clock.now + max(_RETHINKING, 4 * takes)

    def _finished(self, outlook: Outlook) -> bool:
        robot, move, self._job = self._robot, outlook.move, None
        self.outlook, self._whole_map = outlook, move is None
        if move is None:
            self._move, self.report = None, "listening"
            self._idle_since = robot.clock.now if self._idle_since is None else self._idle_since
            heard_all = self._thought_from >= self._idle_since + _LISTENING
            return self._saw_all and heard_all and not robot.localisation.trouble
        self._idle_since = None
        if move != self._move:
            self._set_out(move)
        return False

    def _set_out(self, move: SeekMove) -> None:
        robot, stand_off = self._robot, self.stand_off
        near = min(robot.shape.length / 2, self._channel.sensor.reach)
        goal = Goal(
            *move.stand,
            max(near, robot.shape.length / (4 if robot.motion_model.can_spin else 2)),
            speed=self._quest.speed,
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
            if incapacity(robot) or self._failures >= _MOST_FAILURES:
                self.report = incapacity(robot) or f"cannot go on: {navigator.report}"
                return Status.FAILURE
        arrived = robot.pose.distance_to(*move.stand) < navigator.goal.tolerance
        barred = navigator.no_route in (Cause.GOAL_OCCUPIED, Cause.NO_ROUTE)
        if status is not Status.RUNNING or arrived or barred:
            self._tried.append(move.stand)
            if self._job:
                self._job.cancel()
            self._job, self._move, self._think_at = None, None, -math.inf
        return Status.RUNNING
