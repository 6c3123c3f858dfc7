"""The search_area node."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from py_trees.common import Status
from pydantic import Field

from behaviors.control.progress_checker import PoseProgressChecker, stall_reason
from behaviors.level import Level
from behaviors.navigation.line_follower import LineFollower
from behaviors.navigation.navigator import default_tolerance
from behaviors.node import Node
from behaviors.planning.costmap import Costmap
from behaviors.planning.coverage import Coverage, Sweeper, plan_coverage
from behaviors.planning.frontiers import Point
from behaviors.search.common import Readiness, least_room, map_around, thinking_time
from hal.compiled import Matrix
from hal.files.settings import Polygon
from hal.files.units import Fraction, Metres, Speed
from hal.geometry import beyond, resample
from hal.mapping.trail.job import BATCH
from hal.worker import Job

if TYPE_CHECKING:
    from hal.mapping.localisation.anchors import Anchor

_MOST_CELLS = 16_000_000
_UNSEEN = 3.0  # the cost of a metre, so that ground in view is swept first
_CHECKING = 0.5  # s between looks at whether the stroke is still open
_STALLED = 6.0  # s without headway, after which it tries another stroke
_MOST_STALLS = 6  # in a row, in one place
_HASTY = 1.15  # of the speed limit: ground that is passed faster does not count


@dataclass
class Swept:
    area: list[Point]
    track: list["Anchor"] = field(default_factory=list)  # these move with the map
    begun: list[Point] = field(default_factory=list)  # where each stroke began
    share: float = 0.0


class SearchArea(Node):
    """Sweep an area in lanes, then go back for what obstacles made it miss. It needs no map.

    It keeps to the speed limit of any detector, and stops if one fails.
    """

    class Params(Node.Params):
        area: Polygon
        """Its corners, in the map frame."""
        swath: Metres | None = Field(None, ge=0.1)
        """The width that one pass covers; the body's width if not given."""
        speed: Speed | None = Field(None, gt=0)
        """A limit below the robot's own, and below its detectors'."""
        coverage: Fraction = Field(0.95, ge=0, le=0.99)
        """Fail if it ends with less than this share of the reachable area covered."""

    params: Params
    needs = ("range",)
    level = Level.COLLABORATIVE
    _supervisor: LineFollower | None = None
    _job: Job[Coverage] | None = None

    def initialise(self) -> None:
        swept = self.context.progress.get(self.id)
        self._swept = swept if swept and swept.area == self.params.area else Swept(self.params.area)
        self.context.progress[self.id] = self._swept
        self._readiness = Readiness(self.robot, self.robot.hazards)
        self._stalls, self._stalled_at = 0, self.robot.pose
        self._marked = math.inf, math.inf
        self._located: list[Matrix] = []  # the track's batches, for the next plan

    def update(self) -> Status:
        if (status := self._readiness.step()) is not Status.SUCCESS:
            self.feedback_message = self._readiness.report
            return status
        self._mark()
        if self._job and self._job.ready:
            coverage, self._job = self._job.result(), None
            if coverage.stroke is None:
                return self._finish(coverage)
            self._begin(coverage.stroke, coverage)
        if self._supervisor:
            return self._sweep(self._supervisor)
        return Status.RUNNING if self._job else self._plan()

    def terminate(self, new_status: Status) -> None:
        self._drop_stroke()
        if new_status is Status.SUCCESS:
            self.context.progress.pop(self.id, None)

    @property
    def _swath(self) -> float:
        return self.params.swath or self.robot.shape.width

    @property
    def _speed(self) -> float:
        return min(self.params.speed or math.inf, self.robot.hazards.speed_limit)

    def _mark(self) -> None:
        robot = self.robot
        slow_enough = abs(robot.motion.speed) <= _HASTY * self._speed
        if slow_enough and robot.pose.distance_to(*self._marked) > self._swath / 6:
            self._swept.track.append(robot.localisation.anchor())
            self._marked = robot.pose[:2]

    def _plan(self) -> Status:
        robot, area = self.robot, np.array(self.params.area, float)
        box = np.ptp(np.vstack([area, robot.pose[:2]]), axis=0)
        if np.prod(box / robot.shape.cell) > _MOST_CELLS:
            return self.fail(
                "the area, with the way to it, spans {:.0f} by {:.0f} m, which is too much to plan "
                "at once. Go to it first, or split it.".format(*box)
            )
        first = BATCH * len(self._located)
        batch = self._swept.track[first : first + BATCH]
        self._located.append(robot.localisation.locate_all(batch)[:, :2])
        if len(batch) == BATCH:
            return Status.RUNNING
        grid, start = map_around(robot, including=area), robot.pose[:2]
        room = least_room(robot)
        turning = min(robot.shape.radius, 2 * room) + robot.description.safety.margin
        sweeper = Sweeper(self._swath, room, turning)
        track, self._located = np.vstack([*self._located, start]), []
        begun = np.reshape(self._swept.begun, (-1, 2))

        def work() -> Coverage:
            costmap = Costmap.build(grid, room, unseen_cost=_UNSEEN, prior=robot.prior)
            return plan_coverage(costmap, area, sweeper, start, track, begun)

        self._job = robot.worker.submit(work, 2 * thinking_time(grid))
        self.feedback_message = f"{self._swept.share:.0%} covered; planning"
        return Status.RUNNING

    def _begin(self, stroke: Matrix, coverage: Coverage) -> None:
        robot, self._swept.share = self.robot, coverage.share
        self._swept.begun.append((stroke[0, 0], stroke[0, 1]))
        self._supervisor = LineFollower(robot, stroke, self._speed, default_tolerance(robot))
        self._stroke, self._checked_at = stroke, self.now
        self._progress = PoseProgressChecker(robot, turning_counts=True)
        self._allowance = 1.3 * coverage.way + 4 * robot.shape.length  # m, to get to the stroke

    def _sweep(self, supervisor: LineFollower) -> Status:
        robot, status = self.robot, supervisor.step()
        astray = not supervisor.on_line and self._progress.travelled > self._allowance
        self.feedback_message = f"{self._swept.share:.0%} covered; {supervisor.report}"
        if status is Status.FAILURE or self._progress.watch() > _STALLED:
            moved = self._stalled_at.distance_to(*robot.pose[:2]) > 2 * robot.shape.length
            self._stalls, self._stalled_at = 1 if moved else self._stalls + 1, robot.pose
            self._drop_stroke()
            if self._stalls >= _MOST_STALLS:
                cause = stall_reason(robot, "the way is blocked")
                return self.fail(f"{cause}, with {self._swept.share:.0%} of the area covered")
        elif status is Status.SUCCESS or astray or self._cut_off(supervisor):
            self._drop_stroke()
        return Status.RUNNING

    def _cut_off(self, supervisor: LineFollower) -> bool:
        """Whether something has come into view that stands on the next part of the stroke."""
        robot = self.robot
        if self.now - self._checked_at < _CHECKING:
            return False
        self._checked_at, room = self.now, least_room(robot)
        ahead = resample(beyond(self._stroke, supervisor.done), robot.shape.cell)
        ahead = ahead[: math.ceil(2 * robot.shape.length / robot.shape.cell)]
        grid = robot.grid.window(*(ahead.min(axis=0) - 2 * room), *(ahead.max(axis=0) + 2 * room))
        gaps = Costmap.build(grid, room, reach=room).clearance_at(ahead)
        return bool(gaps.min() < room - robot.shape.cell / 2)

    def _drop_stroke(self) -> None:
        for unfinished in (self._supervisor, self._job):
            if unfinished:
                unfinished.cancel()
        self._supervisor = self._job = None

    def _finish(self, coverage: Coverage) -> Status:
        if not coverage.covered:
            return self.fail("there is no way into the area")
        self.feedback_message = (
            f"covered {coverage.share:.1%} of the {coverage.reachable:.0f} square metres within "
            f"reach; {coverage.out_of_reach:.0f} more are closed off or too near obstacles"
        )
        self.robot.events.add("search", self.feedback_message)
        if coverage.share < self.params.coverage:
            self._swept.begun.clear()  # so that another attempt tries those places again
            return self.fail(f"only {self.feedback_message}")
        return Status.SUCCESS
