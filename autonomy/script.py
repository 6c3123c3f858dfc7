"""A timed operator, for trying levels and targets with no network."""

from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from autonomy.orders import Order
from behaviors.supervision.targets import Kind
from behaviors.supervision.tasks import TaskState
from hal.errors import RefusedError
from hal.files.document import read_document
from hal.files.settings import Settings
from hal.files.units import Seconds

if TYPE_CHECKING:
    from autonomy.kernel import Kernel


class TimedOrder(Order):
    """It is given once the order before it has been, and each of these that it has is met."""

    at: Seconds = Field(0.0, ge=0)
    """From the start of the run."""
    after: Seconds = Field(0.0, ge=0)
    """From the order before."""
    once: Kind | None = None
    """That target is confirmed, or has failed."""


class ScriptFile(Settings):
    format: Literal[1]
    name: str = "the script"
    orders: list[TimedOrder]


def load_script(path: Path) -> ScriptFile:
    return read_document(path).parse(ScriptFile)


class Script:
    """Add one to `Kernel.inputs`. An order that is refused becomes an event."""

    def __init__(self, file: ScriptFile, kernel: "Kernel") -> None:
        self._name, self._orders, self._kernel = file.name, deque(file.orders), kernel
        self._last = 0.0

    def __call__(self) -> None:
        robot, operator = self._kernel.robot, self._kernel.operator
        while self._orders and self._is_due(self._orders[0]):
            self._last, operator.name = robot.clock.now, self._name
            try:
                self._orders.popleft().apply(operator)
            except RefusedError as refusal:
                robot.events.add("refused", str(refusal))
        if not self._orders and self._nothing_more_will_happen():
            operator.abort("the operator's script ended with the mission paused")

    def _is_due(self, order: TimedOrder) -> bool:
        awaited = [
            task for task in self._kernel.operator.targets.tasks if task.target.kind == order.once
        ]
        settled = all(task.state in (TaskState.CONFIRMED, TaskState.FAILED) for task in awaited)
        return (
            settled
            and self._kernel.robot.clock.now >= max(order.at, self._last + order.after) - 1e-9
        )

    def _nothing_more_will_happen(self) -> bool:
        operator_state, methods = self._kernel.operator_state, self._kernel.robot.drive.methods
        underway = operator_state.navigation and operator_state.navigation.state in (
            TaskState.INTENDED,
            TaskState.COMMANDED,
        )
        return not (
            operator_state.mission_running
            or underway
            or methods.deflected
            or methods.waypoints.executing
            or methods.heading.turning
        )
