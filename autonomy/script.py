"""Operator scripts: timed orders, for trying levels and targets with no network."""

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

_IN_PROGRESS = TaskState.INTENDED, TaskState.COMMANDED
_SETTLED = TaskState.CONFIRMED, TaskState.FAILED


class TimedOrder(Order):
    """An order that waits for the previous one, and for any of `at`, `after` and `once`."""

    at: Seconds = Field(0.0, ge=0)
    """Time since the start of the run."""
    after: Seconds = Field(0.0, ge=0)
    """Time since the previous order."""
    once: Kind | None = None
    """Wait until the target of this kind is confirmed or has failed."""


class ScriptFile(Settings):
    format: Literal[1]
    name: str = "the script"
    orders: list[TimedOrder]


def load_script(path: Path) -> ScriptFile:
    return read_document(path).parse(ScriptFile)


class Script:
    """Plays a script; add it to `Kernel.inputs`. A refused order is logged as an event."""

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
        if not self._orders and self._is_idle():
            operator.abort("the operator's script ended with the mission paused")

    def _is_due(self, order: TimedOrder) -> bool:
        tasks, now = self._kernel.operator.targets.tasks, self._kernel.robot.clock.now
        settled = all(task.state in _SETTLED for task in tasks if task.target.kind == order.once)
        return settled and now >= max(order.at, self._last + order.after) - 1e-9

    def _is_idle(self) -> bool:
        state, methods = self._kernel.operator_state, self._kernel.robot.drive.methods
        navigating = state.navigation and state.navigation.state in _IN_PROGRESS
        manual = methods.deflected or methods.waypoints.executing or methods.heading.turning
        return not (state.mission_running or navigating or manual)
