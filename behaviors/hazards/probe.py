"""Moves an arm-mounted sensor to the strongest point of a source."""

import math

from py_trees.common import Status

from behaviors.navigation.goal import Goal
from behaviors.navigation.goal_settings import default_tolerance
from behaviors.navigation.navigator import Navigator
from behaviors.payload.aiming import place_for_base, within_reach
from behaviors.supervision.operator_state import OperatorState
from behaviors.supervision.targets import SensorTarget
from behaviors.supervision.tasks import PayloadTask, TaskState
from hal.hazards.channel import HazardChannel
from hal.hazards.sources import HazardSource
from hal.robot import Robot

_HOLDING = 4.0  # s at the source
_REACHING = 15.0  # s allowed for the arm to reach the source
_FOLDED = 0.05  # rad


class ArmProbe:
    """The arm tracks the source estimate, which improves with the arm sensor's readings."""

    def __init__(
        self, robot: Robot, state: OperatorState, channel: HazardChannel, source: HazardSource
    ) -> None:
        self.report = ""
        self._robot, self._operator_state, self._channel = robot, state, channel
        self._arm = robot.payloads.find("arm", channel.sensor.payload)
        self._task = PayloadTask(robot, SensorTarget(x=source.x, y=source.y))
        self._task.may_move_base = False
        self._held = self._reaching = self._folding = 0.0
        self._navigator: Navigator | None = None
        self._stopping = True  # reach is checked only at rest, since braking moves the base

    def step(self) -> Status:
        """Succeeds once the arm is folded again, whether or not it reached the source."""
        robot, task, arm = self._robot, self._task, self._arm
        self._channel.attend()
        if self._stopping:
            self.report, self._stopping = "stopping by the source", not robot.motion.still
            if not self._stopping and not within_reach(robot, arm, task):
                self._move_the_base()
            return Status.RUNNING
        if self._navigator:
            status = self._navigator.step()
            self.report = f"bringing the arm within reach: {self._navigator.report}"
            self._navigator = self._navigator if status is Status.RUNNING else None
            return Status.RUNNING
        if self._held > _HOLDING or self._reaching > _REACHING:
            if not (self._held or self._folding):
                robot.events.add("search", "the arm could not reach the source")
            self.cancel()
            self.report, self._folding = "folding the arm", self._folding + robot.timing.latest
            folded = max(map(abs, arm.model.travel(arm.joints, arm.model.rest))) < _FOLDED
            return Status.SUCCESS if folded or self._folding > _REACHING else Status.RUNNING
        self._operator_state.payloads[arm.name], self.report = task, "reaching towards the maximum"
        places = [(source.x, source.y) for source in self._channel.sources]
        best = min(places, key=lambda place: math.dist(place, task.intended), default=task.intended)
        if robot.shape.cell / 2 < math.dist(best, task.intended) < robot.shape.length:
            task.drag(SensorTarget(x=best[0], y=best[1]))
            task.may_move_base = False
        self._reaching += robot.timing.latest
        self._held += robot.timing.latest * (task.state is TaskState.CONFIRMED)
        return Status.RUNNING

    def cancel(self) -> None:
        if self._navigator:
            self._navigator.cancel()
        if self._operator_state.payloads.get(self._arm.name) is self._task:
            del self._operator_state.payloads[self._arm.name]

    def _move_the_base(self) -> None:
        if pose := place_for_base(self._robot, self._arm, self._task):
            goal = Goal(pose.x, pose.y, default_tolerance(self._robot) / 2, pose.yaw)
            self._navigator = Navigator(self._robot, goal)
        else:
            self._reaching = math.inf
