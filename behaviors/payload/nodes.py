"""The nodes that work cameras and arms."""

from py_trees.common import Status
from pydantic import Field

from behaviors.navigation.place import Placing
from behaviors.node import LevelNode, Node
from behaviors.payload.aiming import aim, place_for_base, within_reach
from behaviors.supervision.operator_state import OperatorState
from behaviors.supervision.targets import ImagingTarget, NavigationTarget
from behaviors.supervision.tasks import NavigationTask, PayloadTask, TaskState
from hal.errors import RefusedError
from hal.files.units import Seconds

_LOOK_EVERY = 0.25  # s
_MOST_BASE_MOVES = 3


class AimPayloads(LevelNode):
    """Hold each camera and arm on its target, or at rest. It never ends. For a level's tree."""

    def update(self) -> Status:
        robot = self.robot
        for name, payload in robot.payloads.items():
            task = self.context.shared.of(OperatorState).payloads.get(name)
            if task is None or task.state is TaskState.FAILED or robot.localisation.trouble:
                payload.wanted = payload.model.rest
                continue
            task.take_up()
            if self.now - task.looked_at >= _LOOK_EVERY:
                task.reachable, task.looked_at = within_reach(robot, payload, task), self.now
            held = aim(robot, payload, task, task.reachable)
            task.report = "holding" if held else "aiming" if task.reachable else "out of reach"
            if task.state is not TaskState.INTENDED:
                task.enter(TaskState.CONFIRMED if held else TaskState.COMMANDED)
        return Status.RUNNING


class ServePayloads(LevelNode):
    """When idle, move the base to a target that is out of reach. For a level's tree."""

    def update(self) -> Status:
        operator_state, errand = (
            self.context.shared.of(OperatorState),
            self.context.shared.of(OperatorState).navigation,
        )
        if (
            errand
            and errand.serves
            and errand.active
            and errand.serves not in operator_state.payloads.values()
        ):
            operator_state.navigation = None
        for name, task in operator_state.payloads.items():
            waiting = (
                task.state is TaskState.COMMANDED and not task.reachable and task.may_move_base
            )
            if waiting and not (operator_state.mission_running or operator_state.navigating):
                self._fetch(name, task)
        return Status.RUNNING

    def _fetch(self, name: str, task: PayloadTask) -> None:
        robot, payload = self.robot, self.robot.payloads[name]
        if within_reach(robot, payload, task):
            return
        pose = place_for_base(robot, payload, task)
        task.base_moves += 1
        if pose is None or task.base_moves > _MOST_BASE_MOVES:
            task.report = "the robot cannot get to where it is within reach"
            task.enter(TaskState.FAILED)
            return
        target = NavigationTarget(x=pose.x, y=pose.y, yaw=pose.yaw)
        self.context.shared.of(OperatorState).navigation = NavigationTask(
            robot, target, serves=task
        )


class LookAt(Node):
    """Aim a camera at a place. Succeeds once it is on it, and the camera then stays on it."""

    class Params(ImagingTarget):
        seconds: Seconds = Field(5.0, gt=0)
        """Fail if it is not on it by then."""

    params: Params
    needs = ("camera",)

    def initialise(self) -> None:
        self._task: PayloadTask | None = None
        self._placing, self._began = Placing(self.robot, may_drive=False), self.now

    def update(self) -> Status:
        if (status := self._placing.step([self.params])) is not Status.SUCCESS:
            self.feedback_message, self._began = self._placing.report, self.now
            return status
        if self._task is None:
            try:
                camera = self.robot.payloads.find("camera", self.params.payload)
            except RefusedError as refusal:
                return self.fail(str(refusal))
            self._task = self.context.shared.of(OperatorState).payloads[camera.name] = PayloadTask(
                self.robot, self.params
            )
            self._task.may_move_base = False
        if self._task.state is TaskState.CONFIRMED:
            return Status.SUCCESS
        late = self.now - self._began > self.params.seconds
        return self.fail(self._task.report) if late else Status.RUNNING
