"""The follow node."""

import math
from typing import Literal

from py_trees.common import Status

from behaviors.control.spin import spin
from behaviors.pursuit.change_detector import ChangeDetector
from behaviors.pursuit.leader_path import LeaderPathFollower
from behaviors.pursuit.standoff_follower import GLIMPSE, StandOffFollower
from behaviors.supervision.operator_state import OperatorState
from behaviors.supervision.tracked_objects import Change
from hal.commands import STOP

_AHEAD = math.radians(45)
_WIDEST = 1.0  # m, or two body widths if that is more
_LOOKING = 0.25  # s between looks for a leader
_OLD_NEWS = 2.0  # s after which a given position says nothing of where the leader is
_ASKEW = math.radians(40)


class Follow(StandOffFollower):
    """Drive along a leader's own track, at a distance behind them.

    When a leader has been out of sight for 5 s it stops, looks for no other, and then fails.
    """

    class Params(StandOffFollower.Params):
        leader: Literal["ahead", "given"] = "ahead"
        """Whoever stands nearest ahead, or a leader whose positions are given from outside."""

    params: Params
    _trailing: LeaderPathFollower | None = None

    def requires(self) -> tuple[str, ...]:
        return ("range",) if self.given.get("leader") == "given" else self.needs

    def initialise(self) -> None:
        super().initialise()
        self._looked_at, self._last = -math.inf, ""

    def start_afresh(self) -> None:
        super().start_afresh()
        self._trailing = LeaderPathFollower(self.robot)

    def subject(self, watch: ChangeDetector) -> Change | None:
        if self.params.leader == "given":
            leader = self._given()
        else:
            if not watch.held and self.now - self._looked_at >= _LOOKING:
                self._take_up(watch)
            number = watch.held and watch.held.number
            leader = next((change for change in watch.changes if change.number == number), None)
        if leader and leader.hidden < GLIMPSE:
            self._last = f"at ({leader.x:.1f}, {leader.y:.1f})"
        return leader

    def absence(self) -> str:
        if self.params.leader == "given":
            return f"no word of the leader{self._last and ' since it was '}{self._last}"
        if self.id in self.context.progress:
            return f"lost the leader{self._last and ', last seen '}{self._last}"
        return f"there is no leader within {3 * self.distance:.1f} m ahead"

    def drive_after(self, subject: Change) -> Status:
        robot, trailing, gap = self.robot, self._trailing, self.gap_to(subject)
        assert trailing
        given = self.params.leader == "given"
        short_by = self.distance + subject.radius + robot.shape.front
        if given or not subject.hidden:
            trailing.extend(subject.x, subject.y)
        elif subject.hidden > GLIMPSE:  # go to where they were last seen, to see round the corner
            short_by = robot.shape.front
        status = trailing.step(short_by, self.speed, gap < self.distance + robot.shape.length / 2)
        bearing = robot.pose.bearing_to(subject.x, subject.y)
        if robot.drive.intent == STOP and abs(bearing) > _ASKEW and robot.motion_model.can_spin:
            spin(robot, bearing)
        self.feedback_message = f"{gap:.1f} m behind the leader; {trailing.report}"
        return status if status is Status.FAILURE else Status.RUNNING

    def terminate(self, new_status: Status) -> None:
        if self._trailing:
            self._trailing.cancel()
        super().terminate(new_status)

    def _given(self) -> Change | None:
        """The leader is taken to be of this robot's size."""
        told = self.context.shared.of(OperatorState).tracked.leader
        if told is None or (age := self.robot.clock.now - told.time) > _OLD_NEWS:
            return None
        # A position that is merely late is behind the leader, and so errs on the safe side.
        return Change(0, told.x, told.y, 0.0, 0.0, self.robot.shape.radius, max(age - 1, 0.0), True)

    def _take_up(self, watch: ChangeDetector) -> None:
        robot, self._looked_at = self.robot, self.now
        reach = 3 * self.distance + robot.shape.front
        if track := watch.adopt(max(_WIDEST, 2 * robot.shape.width), reach, _AHEAD):
            self.hold(track, "following")
