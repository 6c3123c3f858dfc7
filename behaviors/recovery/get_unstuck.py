"""The get_unstuck node."""

from typing import Literal

from py_trees.common import Status

from behaviors.level import Level
from behaviors.node import Node
from behaviors.recovery.escape import Escape, stuck_reason


class GetUnstuck(Node):
    """Back out along the contours, and turn to a way out. Succeeds at once if it is not stuck.

    It reverses only over ground that it has seen, and gives up after a bounded time and distance.
    """

    class Params(Node.Params):
        side: Literal["left", "right", "either"] = "either"
        """The way to turn, if both are open."""
        always: bool = False
        """Look for a way out even if the robot does not seem stuck."""

    params: Params
    needs = ("range",)
    level = Level.SHARED

    def initialise(self) -> None:
        self._escape: Escape | None = None

    def update(self) -> Status:
        if self._escape is None:
            how = stuck_reason(self.robot) or ("making no headway" if self.params.always else "")
            if not how:
                self.feedback_message = "not stuck"
                return Status.SUCCESS
            self.robot.events.add("stuck", how)
            self._escape = Escape(
                self.robot, {"left": 1, "right": -1, "either": 0}[self.params.side]
            )
        status = self._escape.step()
        self.feedback_message = self._escape.report
        return status
