"""The last, straight part of docking, steered by scan matching."""

import math
from functools import partial

from py_trees.common import Status

from behaviors.control.progress_checker import STALL_TIMEOUT, GoalProgressChecker, stall_reason
from behaviors.control.spin import spin
from behaviors.docking.taught_dock import DockState, TaughtDock
from behaviors.node import Node
from hal.attributes.trail import fresh_view
from hal.compiled import Matrix
from hal.drive.drive import CREEP_SPEED
from hal.geometry import Pose
from hal.mapping.slam.icp import Match
from hal.mapping.slam.submap import Submap
from hal.mapping.trail.recognition import RECOGNISED, refine, search, surfaces_of, surroundings
from hal.worker import Job

POSITION_TOLERANCE, HEADING_TOLERANCE = 0.015, math.radians(1.5)

_SEARCH_TURN = 0.3  # rad of error in the dock's expected heading; in position, two body lengths
_SMOOTHING = 0.3  # the weight of each new match
_LOST = 1.5  # s without a match
_THERE = 0.002  # m
_SETTLING = 1.2  # 1/s: the speed for each metre left
_SLOWEST = 0.015  # m/s


class EnterDock(Node):
    """Find the dock by its taught scans, and drive along its line into it."""

    def initialise(self) -> None:
        self._state = self.context.shared.of(DockState)
        self._job: Job[tuple[Submap, Match] | None] | None = None
        self._submap: Submap | None = None
        self._frame = self._searched_from = Pose()  # the first is the scans' frame, by odometry
        self._matched_at, self._is_in = self.now, False
        self._progress = GoalProgressChecker(min_gain=0.01)

    def update(self) -> Status:
        robot, dock = self.robot, self._state.target
        assert dock
        seen = surfaces_of(fresh_view(robot.range), robot.shape.cell)
        if self._submap is None:
            return self._find(dock, seen)
        if seen is not None:
            self._match(seen, self._submap)
        if self.now - self._matched_at > _LOST:
            return self.fail(robot.health.blind or "the scans no longer match the dock's")
        here = self._frame.compose(dock.crumbs[0].pose).towards(robot.range.odometry)
        left = -self._state.gear * here.x
        if self._progress.update(abs(left), robot.timing.latest) > STALL_TIMEOUT:
            return self.fail(f"{stall_reason(robot, 'no progress')}, {left:.2f} m from the dock")
        self._is_in |= left - abs(robot.motion.speed) * robot.dynamics.latency < _THERE
        self.feedback_message = f"{max(left, 0.0):.2f} m from the dock"
        return self._settle(here) if self._is_in else self._approach(here, left)

    def _find(self, dock: TaughtDock, seen: Matrix | None) -> Status:
        robot, self.feedback_message = self.robot, "looking for the dock"
        if self._job is None and seen is not None and robot.motion.still:
            guess = dock.crumbs[0].pose.compose(dock.pose(robot).towards(robot.pose))
            work = partial(_recognise, dock, seen, guess, 2 * robot.shape.length, robot.shape.cell)
            self._job, self._searched_from = robot.worker.submit(work, 0.3), robot.range.odometry
        if self._job is None and self.now - self._matched_at > STALL_TIMEOUT:
            return self.fail(robot.health.blind or "the lidar sees too little to find the dock")
        if not (self._job and self._job.ready):
            return Status.RUNNING
        if (found := self._job.result()) is None:
            return self.fail("the robot does not recognise the dock's surroundings")
        self._submap, self._matched_at = found[0], self.now
        self._frame = self._searched_from.compose(found[1].pose.inverse())
        return Status.RUNNING

    def _match(self, seen: Matrix, submap: Submap) -> None:
        odometry = self.robot.range.odometry
        expected = self._frame.towards(odometry)
        match = refine(seen, submap, expected)
        if match.overlap >= RECOGNISED / 2:
            step = Pose(*(_SMOOTHING * part for part in expected.towards(match.pose)))
            self._frame = odometry.compose(expected.compose(step).inverse())
            self._matched_at = self.now

    def _approach(self, here: Pose, left: float) -> Status:
        """Pure pursuit of the dock's line. `here` is the robot's pose in the dock's frame."""
        robot, gear = self.robot, self._state.gear
        look = 0.5 * robot.shape.length + 0.4 * robot.motion_model.turning_radius
        x, y, _ = here.towards(Pose(here.x + gear * look))
        speed = gear * min(max(_SETTLING * left, _SLOWEST), robot.shape.length / 2)
        near = left < robot.description.safety.stop_distance + 0.1
        if near:
            speed = gear * min(abs(speed), CREEP_SPEED)
        request = robot.drive.creep if near else robot.drive.request
        request(speed, speed * 2 * y / (x * x + y * y))
        return Status.RUNNING

    def _settle(self, here: Pose) -> Status:
        robot = self.robot
        may_turn = robot.description.turns_on_the_spot and not robot.motion.obstructed
        if may_turn and abs(here.yaw) > HEADING_TOLERANCE / 2:
            spin(robot, -here.yaw, tolerance=0.0)
            return Status.RUNNING
        if not robot.motion.still:
            return Status.RUNNING
        off, askew = math.hypot(here.x, here.y), abs(here.yaw)
        self.feedback_message = (
            f"{off * 100:.1f} cm and {math.degrees(askew):.1f} deg from the dock"
        )
        docked = off <= POSITION_TOLERANCE and askew <= HEADING_TOLERANCE
        return Status.SUCCESS if docked else Status.FAILURE


def _recognise(
    dock: TaughtDock, seen: Matrix, guess: Pose, shift: float, cell: float
) -> tuple[Submap, Match] | None:
    if (submap := surroundings(dock.crumbs, 0, cell)) is None:
        return None
    match = search(seen, submap, guess, shift, _SEARCH_TURN)
    # A bare wall or corridor matches well, but does not fix the position along it.
    return (submap, match) if match.overlap >= RECOGNISED and match.rank == 3 else None
