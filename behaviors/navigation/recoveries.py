"""`go_to`'s default recovery, and the nodes of it that need the journey."""

from collections.abc import Iterator
from typing import get_args

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from pydantic import Field

from behaviors.composites import RoundRobin, Selector, Wrapper
from behaviors.navigation.journey import Failure, Journey
from behaviors.navigation.leaves import JourneyNode
from behaviors.navigation.localise import Localise
from behaviors.navigation.simple_moves import BackUp, Turn, Wait
from behaviors.node import Configured
from behaviors.planning.doubt import Doubt
from behaviors.recovery.get_unstuck import GetUnstuck
from behaviors.recovery.look_around import LookAround
from behaviors.recovery.make_room import MakeRoom
from hal.capabilities import lacking


def default_recovery() -> Behaviour:
    remedies = RoundRobin(
        [
            OnFailure(Localise(), of=["lost"]),
            OnFailure(LookAround(), of=["unseen"]),
            OnFailure(MakeRoom(), of=["cramped"]),
            OnFailure(GetUnstuck(always=True), of=["stuck"]),
            OnFailure(ClearObstacles(), of=["no_route"]),
            OnFailure(BackUp(), of=["blocked"]),
            OnFailure(Turn(angle="30 deg", patience=1), of=["blocked"]),
        ]
    )
    passing = [failure for failure in get_args(Failure) if failure != "lost"]
    return Selector([remedies, OnFailure(Wait(seconds=0.3), of=passing)])


class OnFailure(Wrapper):
    """Run the child only after these kinds of navigation failure. Otherwise fail at once.

    It also fails if the robot lacks what the child needs.
    """

    class Params(Configured.Params):
        of: list[Failure] = Field(min_length=1)
        """Any of `lost`, `unseen`, `no_route`, `cramped`, `stuck`, `blocked` and `off_goal`."""

    params: Params

    def tick(self) -> Iterator[Behaviour]:
        if self.status is Status.RUNNING or self._could_help():
            yield from super().tick()
            return
        self.note_visit()
        self.stop(Status.INVALID)
        self.status = self.fail("it could not help")
        yield self

    def update(self) -> Status:
        self.feedback_message = ""
        return self.decorated.status

    def _could_help(self) -> bool:
        needs = self.decorated.requires() if isinstance(self.decorated, Configured) else ()
        applies = Journey.of(self).failure in self.params.of
        return applies and not lacking(self.robot.description, needs)


class ClearObstacles(JourneyNode):
    """Let `compute_path` plan through mapped obstacles that are out of sight, to go and look.

    Each counts again once it is seen again, and the map itself is not changed. The node fails if
    the robot has already been to look, for the present goal.
    """

    def update(self) -> Status:
        planner = self.journey.planner
        if planner.doubt and not planner.doubt.is_stale(self.robot):
            return self.fail("the old obstacles are already in doubt")
        planner.doubt = Doubt(self.robot)
        return Status.SUCCESS
