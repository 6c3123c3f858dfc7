"""The get_unstuck node."""

from typing import Literal

from py_trees.common import Status

from behaviors.level import Level
from behaviors.node import Node
from behaviors.recovery.escape import Escape, stuck_reason


class GetUnstuck(Node):
    """Reverse out of a tight spot, and turn towards an opening. Succeeds at once if not stuck.

    It reverses over ground that it has seen, and creeps over unseen ground only where it relies on
    sonars. It fails after a bounded time or distance.
    """

    class Params(Node.Params):
        side: Literal["left", "right", "either"] = "either"
        """The preferred side to turn to, if both are open."""
        always: bool = False
        """Look for a way out even if the robot does not seem stuck."""

    params: Params
    needs = ("range",)
    level = Level.SHARED

    def initialise(self) -> None:
        self._escape: Escape | None = None

    def update(self) -> Status:
        if self._escape is None:
            how = stuck_reason(self.robot) or ("no progress" if self.params.always else "")
            if not how:
                self.feedback_message = "not stuck"
                return Status.SUCCESS
            self.robot.events.add("stuck", how)
            side = {"left": 1, "right": -1, "either": 0}[self.params.side]
            self._escape = Escape(self.robot, side)
        status = self._escape.step()
        self.feedback_message = self._escape.report
        return status
