"""The make_room node."""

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
    """

    needs = ("range",)
    level = Level.SHARED

    def initialise(self) -> None:
        self._checker, self._gear, self._shunts = CollisionChecker(self.robot), 0.0, 0
        self._progress = PoseProgressChecker(self.robot)

    def update(self) -> Status:
        robot, shape = self.robot, self.robot.shape
        if not is_cramped(robot):
            self.feedback_message = "there is room to turn"
            return Status.SUCCESS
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
        speed = self._gear * _PACE * shape.length * (1 - 0.6 * curve.bend)
        robot.drive.request(speed, abs(speed) * curve.curvature)
        return Status.RUNNING

    def _curve(self, gear: float) -> Curve:
        robot = self.robot
        if gear < 0 and not robot.dynamics.reverse_speed:
            return Curve(0.0, 0.0, 0.0)
        reach = 2.5 * robot.shape.length + robot.shape.radius
        return roomiest_curve(robot, self._checker.within(reach, self._checker.obstacles), gear)
