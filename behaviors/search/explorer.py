"""Takes the robot from frontier to frontier, until there is none that it can look over."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from py_trees.common import Status

from behaviors.control.spin import spin
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator
from behaviors.planning.frontiers import Frontier, Point, find_frontiers
from behaviors.planning.planner import Cause
from behaviors.recovery.avoider import Avoider
from behaviors.recovery.look_around import LookAround, needs_a_look
from behaviors.search.common import Readiness, least_room, map_around, thinking_time
from hal.geometry import Pose
from hal.mapping.gridmap import UNKNOWN
from hal.robot import Robot
from hal.worker import Job

_NEARBY = 300  # cells to each side: the whole map is searched only when these hold nothing
_TURNING = 8.0  # body lengths of travel that a radian of turning is thought as bad as
_CHECKING = 0.5  # s between looks at whether the frontier is still there
_SEEN = 0.2  # the share of a frontier that may be left when the robot moves on
_PEERING = 4.0  # s for turning to face a frontier
_MOST_LOOKS = 2  # around, before it believes that no frontier is left
_MOST_FAILURES = 5  # in a row, with no headway


@dataclass
class Tried:
    """Frontiers that are not worth another visit."""

    looked: list[Point] = field(default_factory=list)  # from close by, and they stayed
    missed: list[Point] = field(default_factory=list)  # the robot could not get there


class Explorer:
    def __init__(
        self,
        robot: Robot,
        speed: float = math.inf,
        wanted: Callable[[Point], bool] = lambda place: True,
        tried: Tried | None = None,
    ) -> None:
        """`wanted` says which frontiers count. `tried` is added to, and can be handed on."""
        self.speed = speed
        self.report = ""  # what it is doing, or why it failed
        self.tried = tried or Tried()
        self.unwanted = 0  # how many frontiers `wanted` ruled out, at the last count
        self._robot, self._wanted = robot, wanted
        self._job: Job[list[Frontier]] | None = None
        self._whole_map = False
        self._frontier: Frontier | None = None
        self._navigator: Navigator | None = None
        self._avoider, self._readiness = Avoider(robot), Readiness(robot)
        self._look: LookAround | None = None
        self._looks = 0  # since it last found a frontier
        self._checked_at = -math.inf
        self._peered: float | None = None  # s spent turning to face the frontier
        self._failures, self._failed_at = 0, robot.pose

    def step(self) -> Status:
        """State this tick's intent. Success means that nothing is left to see."""
        if (status := self._readiness.step()) is not Status.SUCCESS:
            self.cancel()  # a map made blind would seem to have no frontier
            self.report = self._readiness.report
            return status
        if self._look and self._look.step() is Status.RUNNING:
            self.report = self._look.report
            return Status.RUNNING
        self._look = None
        if self._job and self._job.ready and not self._choose(self._job.result()):
            return self._conclude()
        if not self._job and (self._frontier is None or self._seen(self._frontier)):
            self._survey()
        if self._frontier is None:
            self._carry_on()
            return Status.RUNNING
        return self._visit(self._frontier)

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
        if self._navigator:
            self._navigator.cancel()
        self._job = self._frontier = self._navigator = self._look = None

    def _conclude(self) -> Status:
        """With a narrow lidar that faces a wall, the map shows no frontier though there is one."""
        robot = self._robot
        if needs_a_look(robot) and self._looks < _MOST_LOOKS:
            self._look, self._looks = LookAround(robot), self._looks + 1
            return Status.RUNNING
        if needs_a_look(robot) and robot.motion.distance < 2 * robot.shape.length:
            self.report = "there is no room to turn and look around"
            return Status.FAILURE
        self.report = "nothing is left to explore"
        return Status.SUCCESS

    def _survey(self) -> None:
        robot = self._robot
        reach = math.inf if self._whole_map else _NEARBY * robot.shape.cell
        grid, start, room = map_around(robot, reach), robot.pose[:2], least_room(robot)
        self._job = robot.worker.submit(
            lambda: find_frontiers(grid, start, room, robot.prior), thinking_time(grid)
        )

    def _choose(self, frontiers: list[Frontier]) -> bool:
        """False if the whole map has none left."""
        robot, saw_all = self._robot, self._whole_map
        wanted = [frontier for frontier in frontiers if self._wanted(frontier.place)]
        fresh = [frontier for frontier in wanted if not self._was_tried(frontier)]
        self.unwanted = len(frontiers) - len(wanted)
        self._job, self._peered, self._whole_map = None, None, not fresh and not saw_all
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
        """Whether the robot has seen over it, as it mostly does long before it gets there."""
        robot = self._robot
        if robot.clock.now - self._checked_at < _CHECKING:
            return False
        self._checked_at = robot.clock.now
        steps = robot.shape.cell * np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])
        beside = frontier.points[:, None] + steps
        grid = robot.grid.window(*beside.min(axis=(0, 1)), *beside.max(axis=(0, 1)))
        return bool((grid.at(beside) == UNKNOWN).any(axis=1).mean() < _SEEN)

    def _carry_on(self) -> None:
        """A robot that was handed over on the move need not stop to think."""
        robot = self._robot
        self.report = "looking for a frontier"
        if not self._navigator and robot.drive.last.speed > 0:
            self._avoider.drive(min(robot.drive.last.speed, self.speed), 0.0)

    def _visit(self, frontier: Frontier) -> Status:
        robot, navigator = self._robot, self._navigator
        assert navigator
        if self._peered is not None:
            self._peered += robot.timing.latest
            turned = not robot.motion_model.can_spin or spin(
                robot, robot.pose.bearing_to(*frontier.place)
            )
            if turned or self._peered > _PEERING:
                self.tried.looked.append(frontier.place)
                self._frontier = None
            return Status.RUNNING
        status = navigator.step()
        self.report = "to the frontier at ({:.1f}, {:.1f}): ".format(*frontier.place)
        self.report += navigator.report
        if status is Status.SUCCESS:
            self._peered = 0.0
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
        if self._failures >= _MOST_FAILURES:
            self.report = f"cannot get to any frontier: {cause}"
            return Status.FAILURE
        self.tried.missed.append(frontier.place)
        return Status.RUNNING
