"""A target that has been placed, and how far the robot has got with it."""

import math
from collections import deque
from enum import StrEnum
from typing import TYPE_CHECKING, Generic, TypeVar

from py_trees.common import Status

from behaviors.navigation.place import UNPLACED, Place
from behaviors.supervision.approach import Approach
from behaviors.supervision.targets import NavigationTarget, PayloadTarget
from hal.errors import RefusedError

if TYPE_CHECKING:
    from hal.robot import Robot

_SETTLED = 0.3  # s for which a dragged target must rest, if it has not gone far
_RECENT = 2.0  # s

AnyTarget = TypeVar("AnyTarget", NavigationTarget, PayloadTarget)


class TaskState(StrEnum):
    INTENDED = "intended"  # placed, but the robot has not acted on it yet
    COMMANDED = "commanded"  # the robot is at work on it
    CONFIRMED = "confirmed"  # the robot's own sensors say that it is done, or being held
    FAILED = "failed"


class Task(Generic[AnyTarget]):
    def __init__(self, robot: "Robot", target: AnyTarget) -> None:
        self.target: AnyTarget = target
        self.state = TaskState.INTENDED
        self.report = ""  # what the robot is doing about it, or why it failed
        self._robot = robot
        self.intended = self.commanded = self._located(target)
        self._moves: deque[float] = deque([-math.inf] * 3, maxlen=3)

    @property
    def moving_often(self) -> bool:
        return self._robot.clock.now - self._moves[0] < _RECENT

    def drag(self, place: Place) -> None:
        self.intended = self._located(place)
        self._moves.append(self._robot.clock.now)
        if self.state is not TaskState.COMMANDED:
            self.state = TaskState.INTENDED

    def take_up(self) -> None:
        """Act on the intended place, once it has gone far enough or rested long enough."""
        far = math.dist(self.intended, self.commanded) > self._robot.shape.length / 2
        if far or self._robot.clock.now - self._moves[-1] >= _SETTLED:
            self.commanded = self.intended
            if self.state is TaskState.INTENDED:
                self.enter(TaskState.COMMANDED)

    def enter(self, state: TaskState) -> None:
        if state is not self.state:
            x, y = self.commanded
            reason = f": {self.report}" if state is TaskState.FAILED else ""
            self._robot.events.add(
                "target", f"{self.target.kind} at ({x:.1f}, {y:.1f}) {state}{reason}"
            )
        self.state = state

    def _located(self, place: Place) -> tuple[float, float]:
        if (found := place.on_map(self._robot)) is None:
            raise RefusedError(UNPLACED)
        return found


class PayloadTask(Task[PayloadTarget]):
    reachable = False
    looked_at = -math.inf  # when `reachable` was last worked out
    may_move_base = True
    base_moves = 0  # made for it since it was last placed

    def drag(self, place: Place) -> None:
        super().drag(place)
        self.base_moves, self.may_move_base = 0, True


class NavigationTask(Task[NavigationTarget]):
    def __init__(
        self, robot: "Robot", target: NavigationTarget, serves: PayloadTask | None = None
    ) -> None:
        super().__init__(robot, target)
        self.serves = serves  # the task for whose sake the robot made this one
        self.approach = Approach(robot, target)

    @property
    def active(self) -> bool:
        orbiting = bool(self.target.orbit) and self.state is TaskState.CONFIRMED
        return orbiting or self.state in (TaskState.INTENDED, TaskState.COMMANDED)

    def drag(self, place: Place) -> None:
        if not self.active:
            self.approach = Approach(
                self._robot, self.target.model_copy(update={"via": [], "path": []})
            )
        super().drag(place)

    def step(self) -> None:
        self.take_up()
        if self.state is TaskState.INTENDED and not self.target.orbit:
            return
        status = self.approach.step(self.commanded, self.moving_often)
        self.report = self.approach.report
        if status is Status.FAILURE:
            self.enter(TaskState.FAILED)
        elif (
            status is Status.SUCCESS or self.approach.orbiting
        ) and self.commanded == self.intended:
            self.enter(TaskState.CONFIRMED)
