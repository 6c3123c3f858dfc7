"""The make_room node."""

import math

import numpy as np
from py_trees.common import Status

from behaviors.control.collision_checker import CollisionChecker
from behaviors.control.progress_checker import PoseProgressChecker, stall_reason
from behaviors.level import Level
from behaviors.node import Node
from behaviors.recovery.curves import Curve, roomiest_curve
from behaviors.recovery.surroundings import is_cramped

_STALL_TIMEOUT = 1.5  # s
_FARTHEST = 8.0  # body lengths in one direction
_MOST_SHUNTS = 5
_PACE = 0.6  # body lengths a second


class MakeRoom(Node):
    """Ease away from nearby walls on gentle curves, until there is room to turn.

    It drives forwards or backwards, whichever is clearer, and changes direction when it is blocked.
    An omnidirectional base first tries driving straight away from them.
    """

    needs = ("range",)
    level = Level.SHARED

    def initialise(self) -> None:
        self._checker, self._gear, self._shunts = CollisionChecker(self.robot), 0.0, 0
        self._progress, self._spare = PoseProgressChecker(self.robot), 0.0

    def update(self) -> Status:
        robot, shape = self.robot, self.robot.shape
        if not is_cramped(robot):
            self.feedback_message = "there is room to turn"
            return Status.SUCCESS
        if robot.motion_model.can_strafe and not self._gear and self._step_away():
            return Status.RUNNING
        self._gear = self._gear or max((1.0, -1.0), key=lambda gear: self._curve(gear).merit)
        stalled = self._progress.update() > _STALL_TIMEOUT + robot.motion_model.steering_time / 2
        curve = self._curve(self._gear)
        blocked = not curve.merit and robot.motion.still
        if stalled or blocked or self._progress.travelled > _FARTHEST * shape.length:
            self._gear, self._shunts = -self._gear, self._shunts + 1
            self._progress = PoseProgressChecker(robot)
            if self._shunts > _MOST_SHUNTS:
                return self.fail(stall_reason(robot, "there is no room to turn"))
            return Status.RUNNING
        self.feedback_message = "making room to turn"
        pace = _PACE / 2 if robot.range.margin.is_reduced else _PACE
        speed = self._gear * pace * shape.length * (1 - 0.6 * curve.bend)
        robot.drive.request(speed, abs(speed) * curve.curvature)
        return Status.RUNNING

    def _step_away(self) -> bool:
        """Drive straight away from the nearest obstacles. False once that is blocked."""
        robot, points = self.robot, self.robot.range.points
        distances = np.hypot(*points.T)
        near = distances < distances.min() + robot.shape.radius / 2
        x, y = -(points[near] / distances[near, None]).mean(axis=0)
        pace = _PACE * robot.shape.length / max(math.hypot(x, y), 1e-9)
        if (
            self._progress.update() > _STALL_TIMEOUT
            or self._progress.travelled > robot.shape.length
        ):
            self._progress = PoseProgressChecker(robot)
            return False
        self.feedback_message = "making room to turn"
        robot.drive.request(pace * x, 0.0, pace * y)
        return True

    def _curve(self, gear: float) -> Curve:
        robot, margin = self.robot, self.robot.range.margin.value
        if gear < 0 and not robot.dynamics.reverse_speed:
            return Curve(0.0, 0.0, 0.0)
        # Plan with half of the spare gap, since the guard needs the rest for noise and skid.
        self._spare = max(self._spare, min(robot.range.nearest()[0] - margin, robot.shape.cell))
        self._checker.clearance = margin + self._spare / 2
        reach = 2.5 * robot.shape.length + robot.shape.radius
        return roomiest_curve(robot, self._checker.within(reach, self._checker.obstacles), gear)
