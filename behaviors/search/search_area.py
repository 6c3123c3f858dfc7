"""The search_area node."""

import math
from dataclasses import dataclass, field

import numpy as np
from py_trees.common import Status
from pydantic import Field

from behaviors.control.progress_checker import PoseProgressChecker, stall_reason
from behaviors.level import Level
from behaviors.navigation.goal_settings import default_tolerance
from behaviors.navigation.line import LineRules
from behaviors.navigation.line_follower import LineFollower
from behaviors.node import Node
from behaviors.planning.costmap import Costmap
from behaviors.planning.coverage import Coverage, Sweeper, plan_coverage
from behaviors.planning.frontiers import Point
from behaviors.search.common import ReadinessCheck, map_around, min_clearance, planning_time
from hal.compiled import Matrix
from hal.files.settings import Polygon
from hal.files.units import Fraction, Metres, Speed
from hal.geometry import beyond, resample
from hal.mapping.localisation.anchors import Anchor
from hal.mapping.trail.job import BATCH
from hal.worker import Job

_MAX_CELLS = 16_000_000
_UNSEEN = 3.0  # cost per metre of unseen ground, so that seen ground is swept first
_CHECK_PERIOD = 0.5  # s between checks that the stroke is still clear
_STALLED = 6.0  # s without progress before trying another stroke
_MAX_STALLS = 6  # consecutive stalls in one place
_SPEED_TOLERANCE = 1.15  # of the speed limit: ground passed faster does not count as covered


@dataclass
class SweepProgress:
    area: list[Point]
    track: list[Anchor] = field(default_factory=list)  # these move with the map
    begun: list[Point] = field(default_factory=list)  # where each stroke began
    share: float = 0.0


class SearchArea(Node):
    """Sweep an area in lanes, then return for the parts missed round obstacles. It needs no map.

    The robot keeps to every hazard sensor's speed limit, and stops if one of them fails.
    """

    class Params(Node.Params):
        area: Polygon
        """The polygon to sweep, in the map frame."""
        swath: Metres | None = Field(None, ge=0.1)
        """The width that one pass covers; the body's width if not given."""
        speed: Speed | None = Field(None, gt=0)
        """A speed limit. The robot's and the hazard sensors' own limits also apply."""
        coverage: Fraction = Field(0.95, ge=0, le=0.99)
        """Fail if less than this fraction of the reachable area is covered at the end."""

    params: Params
    needs = ("range",)
    level = Level.COLLABORATIVE
    _line_follower: LineFollower | None = None
    _job: Job[Coverage] | None = None

    def initialise(self) -> None:
        swept, area = self.context.progress.get(self.id), self.params.area
        self._swept = swept if swept and swept.area == area else SweepProgress(area)
        self.context.progress[self.id] = self._swept
        self._readiness = ReadinessCheck(self.robot, self.robot.hazards)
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
        if self._line_follower:
            return self._sweep(self._line_follower)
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
        slow_enough = abs(robot.motion.speed) <= _SPEED_TOLERANCE * self._speed
        if slow_enough and robot.pose.distance_to(*self._marked) > self._swath / 6:
            self._swept.track.append(robot.localisation.anchor())
            self._marked = robot.pose[:2]

    def _plan(self) -> Status:
        robot, area = self.robot, np.array(self.params.area, float)
        box = np.ptp(np.vstack([area, robot.pose[:2]]), axis=0)
        if np.prod(box / robot.shape.cell) > _MAX_CELLS:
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
        room = min_clearance(robot)
        turning = min(robot.shape.radius, 2 * room) + robot.description.safety.margin
        sweeper = Sweeper(self._swath, room, turning)
        track, self._located = np.vstack([*self._located, start]), []
        begun = np.reshape(self._swept.begun, (-1, 2))

        def work() -> Coverage:
            costmap = Costmap.build(grid, room, unseen_cost=_UNSEEN, prior=robot.prior)
            return plan_coverage(costmap, area, sweeper, start, track, begun)

        self._job = robot.worker.submit(work, 2 * planning_time(grid))
        self.feedback_message = f"{self._swept.share:.0%} covered; planning"
        return Status.RUNNING

    def _begin(self, stroke: Matrix, coverage: Coverage) -> None:
        robot, self._swept.share = self.robot, coverage.share
        self._swept.begun.append((stroke[0, 0], stroke[0, 1]))
        self._line_follower = LineFollower(
            robot, stroke, self._speed, LineRules(default_tolerance(robot))
        )
        self._stroke, self._checked_at = stroke, self.now
        self._progress = PoseProgressChecker(robot, turning_counts=True)
        self._allowance = 1.3 * coverage.way + 4 * robot.shape.length  # m, to get to the stroke

    def _sweep(self, follower: LineFollower) -> Status:
        robot, status = self.robot, follower.step()
        overshot = follower.line.rejoin and self._progress.travelled > self._allowance
        self.feedback_message = f"{self._swept.share:.0%} covered; {follower.report}"
        if status is Status.FAILURE or self._progress.update() > _STALLED:
            moved = self._stalled_at.distance_to(*robot.pose[:2]) > 2 * robot.shape.length
            self._stalls, self._stalled_at = 1 if moved else self._stalls + 1, robot.pose
            self._drop_stroke()
            if self._stalls >= _MAX_STALLS:
                cause = stall_reason(robot, "the way is blocked")
                return self.fail(f"{cause}, with {self._swept.share:.0%} of the area covered")
        elif status is Status.SUCCESS or overshot or self._cut_off(follower):
            self._drop_stroke()
        return Status.RUNNING

    def _cut_off(self, follower: LineFollower) -> bool:
        """Whether a newly seen obstacle blocks the next part of the stroke."""
        robot = self.robot
        if self.now - self._checked_at < _CHECK_PERIOD:
            return False
        self._checked_at, room = self.now, min_clearance(robot)
        ahead = resample(beyond(self._stroke, follower.line.done), robot.shape.cell)
        ahead = ahead[: math.ceil(2 * robot.shape.length / robot.shape.cell)]
        grid = robot.grid.window(*(ahead.min(axis=0) - 2 * room), *(ahead.max(axis=0) + 2 * room))
        gaps = Costmap.build(grid, room, reach=room).clearance_at(ahead)
        return bool(gaps.min() < room - robot.shape.cell / 2)

    def _drop_stroke(self) -> None:
        for unfinished in (self._line_follower, self._job):
            if unfinished:
                unfinished.cancel()
        self._line_follower = self._job = None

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
