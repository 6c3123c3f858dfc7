"""The pursue node."""

import math

from py_trees.common import Status

from behaviors.control.spin import spin
from behaviors.navigation.goal import Goal
from behaviors.navigation.goal_settings import default_tolerance
from behaviors.navigation.navigator import Navigator
from behaviors.planning.viewpoints import find_viewpoint
from behaviors.pursuit.change_detector import ChangeDetector
from behaviors.pursuit.standoff_follower import StandOffFollower
from behaviors.supervision.tracked_objects import Change
from hal.files.settings import Count

_AIMING = 0.5  # s between choices of where to stand
_MAX_BEARING = math.radians(15)


class Pursue(StandOffFollower):
    """Plan a route to within a distance of a change, and stay near it as it moves.

    It fails if the change is lost or cannot be reached.
    """

    class Params(StandOffFollower.Params):
        change: Count | None = None
        """A number from `detect_changes`. If not given, the nearest, preferring moving ones."""

    params: Params
    _navigator: Navigator | None = None

    def initialise(self) -> None:
        super().initialise()
        self._aimed_at, self._last = -math.inf, ""

    def subject(self, detector: ChangeDetector) -> Change | None:
        wanted = self.params.change or detector.held
        found = [change for change in detector.changes if wanted in (0, change.number)]
        change = min(found, key=lambda one: (not one.moving, self.gap_to(one)), default=None)
        if change and detector.held != change.number:
            self.hold(change, "pursuing")
        if change and not change.hidden:
            self._last = f"change {change.number}, last seen at ({change.x:.1f}, {change.y:.1f})"
        return change

    def missing_reason(self) -> str:
        return f"lost {self._last}" if self._last else "there is no change to pursue"

    def drive_after(self, subject: Change) -> Status:
        robot, gap = self.robot, self.gap_to(subject)
        slack = robot.shape.length * (0.2 if self._navigator else 0.8)
        if gap < self.distance + slack and subject.hidden < _AIMING:
            self._cancel_driving()
            bearing = robot.pose.bearing_to(subject.x, subject.y)
            if abs(bearing) > _MAX_BEARING and robot.motion_model.can_spin:
                spin(robot, bearing)
            self.feedback_message = f"{gap:.1f} m from change {subject.number}"
            return Status.RUNNING
        if not self._navigator or self.now - self._aimed_at >= _AIMING:
            self._aim(subject)
        assert self._navigator
        status = self._navigator.step()
        self.feedback_message = f"pursuing change {subject.number}: {self._navigator.report}"
        return status if status is Status.FAILURE else Status.RUNNING

    def terminate(self, new_status: Status) -> None:
        self._cancel_driving()
        super().terminate(new_status)

    def _aim(self, subject: Change) -> None:
        robot, place = self.robot, (subject.x, subject.y)
        away = self.distance + subject.radius + robot.shape.front
        room = robot.shape.radius + robot.description.safety.margin
        spot = find_viewpoint(robot.grid, place, away, robot.pose[:2], room, away / 2)
        tolerance = default_tolerance(robot) if spot else away
        goal = Goal(*(spot or place), tolerance, speed=self.speed)
        self._navigator = self._navigator or Navigator(robot, goal)
        self._navigator.goal, self._aimed_at = goal, self.now

    def _cancel_driving(self) -> None:
        if self._navigator:
            self._navigator.cancel()
        self._navigator = None
