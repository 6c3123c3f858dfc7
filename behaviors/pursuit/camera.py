"""Keeps a camera on a finding, unless the operator or the mission has a use for it."""

from behaviors.node import Context
from behaviors.supervision.operator_state import OperatorState
from behaviors.supervision.targets import ImagingTarget
from behaviors.supervision.tasks import PayloadTask, TaskState

_HEIGHT, _SIZE = 0.9, 2.0  # m: enough to frame a person


class Glance(PayloadTask):
    may_move_base = False

    def enter(self, state: TaskState) -> None:
        self.state = state  # with no event, since a moving subject would flood the record


def look_at(context: Context, x: float, y: float) -> None:
    """A robot with no camera to spare does nothing."""
    tasks = context.shared.of(OperatorState).payloads
    for name, payload in context.robot.payloads.items():
        if payload.model.type != "camera":
            continue
        if name not in tasks:
            tasks[name] = Glance(context.robot, ImagingTarget(x=x, y=y, z=_HEIGHT, size=_SIZE))
        if isinstance(task := tasks[name], Glance):
            task.intended = task.commanded = x, y
            return


def look_away(context: Context) -> None:
    tasks = context.shared.of(OperatorState).payloads
    for name in [name for name, task in tasks.items() if isinstance(task, Glance)]:
        del tasks[name]
