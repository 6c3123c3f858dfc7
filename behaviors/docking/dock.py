"""The dock and undock nodes."""

from dataclasses import replace
from typing import Self

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from pydantic import Field, model_validator

from behaviors.composites import Recover, Sequence
from behaviors.control.progress_checker import STALL_TIMEOUT
from behaviors.docking.enter_dock import EnterDock
from behaviors.docking.taught_dock import DockState, TaughtDock, approach_distance
from behaviors.level import Level
from behaviors.navigation.go_to import NavigationNode
from behaviors.navigation.goal import Goal
from behaviors.navigation.simple_moves import BackUp
from behaviors.node import Node
from behaviors.subtree import Subtree
from hal.files.settings import FilePath
from hal.files.units import Metres, Seconds
from hal.geometry import Pose


class Dock(Subtree):
    """Go to a taught dock, and enter it by scan matching, to within 1.5 cm and 1.5 degrees.

    If it misses, it backs out and tries again, up to three times in all.
    """

    class Params(Node.Params):
        file: FilePath | None = None
        """A file from `teach_dock`; the dock that was last taught in this run if not given."""
        reverse: bool = False
        """Whether the robot backs into the dock."""

        _stored: TaughtDock | None = None

        @model_validator(mode="after")
        def _read_the_file(self) -> Self:
            self._stored = TaughtDock.read(self.file) if self.file else None
            return self

    params: Params
    needs = ("lidar",)
    level = Level.COLLABORATIVE
    homeward = True

    def build(self) -> Behaviour:
        return Sequence([GoToDock(), Recover(EnterDock(), Sequence([Undock(), GoToDock()]))])

    def initialise(self) -> None:
        state = self.context.shared.of(DockState)
        state.target = self.params._stored or state.taught
        state.gear = -1.0 if self.params.reverse else 1.0

    def update(self) -> Status:
        if self.context.shared.of(DockState).target is None:
            return self.fail("no dock has been taught; run teach_dock first, or give its file")
        if (status := super().update()) is Status.SUCCESS:
            self.robot.events.add("dock", f"docked, {self.feedback_message}")
        return status


class GoToDock(NavigationNode):
    """Go to where the straight approach to the dock begins."""

    def place(self) -> tuple[float, float]:
        return self._start()[:2]

    def goal(self) -> Goal:
        return replace(super().goal(), yaw=self._start().yaw)

    def _start(self) -> Pose:
        state = self.context.shared.of(DockState)
        assert state.target
        back = Pose(-state.gear * approach_distance(self.robot))
        return state.target.pose(self.robot).compose(back)


class Undock(BackUp):
    """Drive straight out of the dock: backwards, unless the last `dock` backed in."""

    class Params(BackUp.Params):
        distance: Metres | None = Field(None, gt=0)
        """How far; the robot's length if not given."""
        patience: Seconds = Field(STALL_TIMEOUT, gt=0)
        """Fail after this long without moving."""

    params: Params

    def initialise(self) -> None:
        self.begin(-self.context.shared.of(DockState).gear, self.robot.shape.length)
