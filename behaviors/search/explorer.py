"""Drives from frontier to frontier until no reachable one is left."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from py_trees.common import Status

from behaviors.control.spin import spin
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator
from behaviors.node import set_up_apart
from behaviors.planning.frontiers import Frontier, Point, find_frontiers
from behaviors.planning.planner import Cause
from behaviors.recovery.avoider import Avoider
from behaviors.recovery.look_around import LookAround, needs_look_around
from behaviors.search.common import ReadinessCheck, map_around, min_clearance, planning_time
from hal.geometry import Pose
from hal.mapping.gridmap import UNKNOWN
from hal.robot import Robot
from hal.worker import Job

_NEARBY = 300  # cells to each side; the whole map is searched only if these have no frontier
_TURNING = 8.0  # the cost of one radian of turning, in body lengths of travel
_CHECK_PERIOD = 0.5  # s between checks that the frontier still exists
_SEEN = 0.2  # the fraction of a frontier that may remain when the robot moves on
_FACING_TIME = 4.0  # s for turning to face a frontier
_MAX_LOOKS = 2  # look-arounds before concluding that no frontier is left
_MAX_FAILURES = 5  # consecutive failures without progress


@dataclass
class TriedFrontiers:
    """Frontiers that are not worth another visit."""

    looked: list[Point] = field(default_factory=list)  # still unseen after a close look
    missed: list[Point] = field(default_factory=list)  # the robot could not get there


class Explorer:
    def __init__(
        self,
        robot: Robot,
        speed: float = math.inf,
        wanted: Callable[[Point], bool] = lambda place: True,
        tried: TriedFrontiers | None = None,
    ) -> None:
        """`wanted` filters the frontiers. `tried` is appended to, and can be reused later."""
        self.speed = speed
        self.report = ""  # what it is doing, or why it failed
        self.tried = tried or TriedFrontiers()
        self.unwanted = 0  # how many frontiers `wanted` rejected in the last search
        self._robot, self._wanted = robot, wanted
        self._job: Job[list[Frontier]] | None = None
        self._whole_map = False
        self._frontier: Frontier | None = None
        self._navigator: Navigator | None = None
        self._avoider, self._readiness = Avoider(robot), ReadinessCheck(robot)
        self._look: LookAround | None = None
        self._looks = 0  # look-arounds since a frontier was last found
        self._checked_at = -math.inf
        self._facing_time: float | None = None  # s spent turning to face the frontier
        self._failures, self._failed_at = 0, robot.pose

    def step(self) -> Status:
        """Set this tick's intent. Succeeds when nothing is left to explore."""
        if (status := self._readiness.step()) is not Status.SUCCESS:
            self.cancel()  # a map made without working sensors would show no frontier
            self.report = self._readiness.report
            return status
        if self._look:
            self._look.tick_once()
            if self._look.status is Status.RUNNING:
                self.report = self._look.feedback_message
                return Status.RUNNING
        self._look = None
        if self._job and self._job.ready and not self._choose(self._job.result()):
            return self._conclude()
        if not self._job and (self._frontier is None or self._seen(self._frontier)):
            self._request_frontiers()
        if self._frontier is None:
            self._keep_moving()
            return Status.RUNNING
        return self._visit(self._frontier)

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
        if self._navigator:
            self._navigator.cancel()
        self._job = self._frontier = self._navigator = self._look = None

    def _conclude(self) -> Status:
        """Look around before finishing: a narrow lidar that faces a wall shows no frontier."""
        robot = self._robot
        if needs_look_around(robot) and self._looks < _MAX_LOOKS:
            self._look, self._looks = LookAround(), self._looks + 1
            set_up_apart(self._look, robot)
            return Status.RUNNING
        if needs_look_around(robot) and robot.motion.distance < 2 * robot.shape.length:
            self.report = "there is no room to turn and look around"
            return Status.FAILURE
        self.report = "nothing is left to explore"
        return Status.SUCCESS

    def _request_frontiers(self) -> None:
        robot = self._robot
        reach = math.inf if self._whole_map else _NEARBY * robot.shape.cell
        grid, start, room = map_around(robot, reach), robot.pose[:2], min_clearance(robot)
        self._job = robot.worker.submit(
            lambda: find_frontiers(grid, start, room, robot.prior), planning_time(grid)
        )

    def _choose(self, frontiers: list[Frontier]) -> bool:
        """Choose the next frontier. Returns False if the whole map has none left."""
        robot, saw_all = self._robot, self._whole_map
        wanted = [frontier for frontier in frontiers if self._wanted(frontier.place)]
        fresh = [frontier for frontier in wanted if not self._was_tried(frontier)]
        self.unwanted = len(frontiers) - len(wanted)
        self._job, self._facing_time, self._whole_map = None, None, not fresh and not saw_all
        self._frontier = min(fresh, key=lambda one: self._cost(one, robot.pose), default=None)
        if self._frontier:
            self._looks = 0
            goal = Goal(*self._frontier.stand, robot.shape.length, speed=self.speed)
            self._navigator = self._navigator or Navigator(robot, goal)
            self._navigator.goal = goal
            self._navigator.start_afresh()
        return bool(fresh) or not saw_all

    def _cost(self, frontier: Frontier, pose: Pose) -> float:
        turn = abs(pose.bearing_to(*frontier.place))
        return frontier.distance + _TURNING * self._robot.shape.length * turn

    def _was_tried(self, frontier: Frontier) -> bool:
        tried = np.reshape(self.tried.looked + self.tried.missed, (-1, 2))
        return bool((np.hypot(*(tried - frontier.place).T) < self._robot.shape.length).any())

    def _seen(self, frontier: Frontier) -> bool:
        """Whether the frontier has been mapped, which usually happens well before arrival."""
        robot = self._robot
        if robot.clock.now - self._checked_at < _CHECK_PERIOD:
            return False
        self._checked_at = robot.clock.now
        steps = robot.shape.cell * np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])
        beside = frontier.points[:, None] + steps
        grid = robot.grid.window(*beside.min(axis=(0, 1)), *beside.max(axis=(0, 1)))
        return bool((grid.at(beside) == UNKNOWN).any(axis=1).mean() < _SEEN)

    def _keep_moving(self) -> None:
        """If the robot was already moving, keep driving while the first frontier is chosen."""
        robot = self._robot
        self.report = "looking for a frontier"
        if not self._navigator and robot.drive.last.speed > 0:
            self._avoider.drive(min(robot.drive.last.speed, self.speed), 0.0)

    def _visit(self, frontier: Frontier) -> Status:
        robot, navigator = self._robot, self._navigator
        assert navigator
        if self._facing_time is not None:
            self._facing_time += robot.timing.latest
            bearing = robot.pose.bearing_to(*frontier.place)
            turned = not robot.motion_model.can_spin or spin(robot, bearing)
            if turned or self._facing_time > _FACING_TIME:
                self.tried.looked.append(frontier.place)
                self._frontier = None
            return Status.RUNNING
        status = navigator.step()
        self.report = "to the frontier at ({:.1f}, {:.1f}): ".format(*frontier.place)
        self.report += navigator.report
        if status is Status.SUCCESS:
            self._facing_time = 0.0
        elif status is Status.FAILURE:
            return self._give_up(frontier, navigator.report)
        elif navigator.no_route in (Cause.GOAL_OCCUPIED, Cause.NO_ROUTE):
            self.tried.missed.append(frontier.place)
            self._frontier = None
        return Status.RUNNING

    def _give_up(self, frontier: Frontier, cause: str) -> Status:
        robot = self._robot
        moved = self._failed_at.distance_to(*robot.pose[:2]) > 2 * robot.shape.length
        self._failures, self._failed_at = 1 if moved else self._failures + 1, robot.pose
        self._frontier = None
        if self._failures >= _MAX_FAILURES:
            self.report = f"cannot get to any frontier: {cause}"
            return Status.FAILURE
        self.tried.missed.append(frontier.place)
        return Status.RUNNING
