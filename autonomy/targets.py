"""Placing, dragging and clearing targets."""

from collections.abc import Callable

from autonomy.command_log import CommandLog, order
from behaviors.navigation.place import Place
from behaviors.payload.aiming import within_reach
from behaviors.supervision.operator_state import OperatorState
from behaviors.supervision.targets import Kind, NavigationTarget, PayloadTarget
from behaviors.supervision.tasks import NavigationTask, PayloadTask
from hal.errors import RefusedError
from hal.robot import Robot


class Targets:
    def __init__(
        self,
        robot: Robot,
        operator_state: OperatorState,
        command_log: CommandLog,
        hand_to_robot: Callable[[str], None],
    ) -> None:
        self.command_log = command_log
        self._robot, self._operator_state, self._hand_to_robot = (
            robot,
            operator_state,
            hand_to_robot,
        )

    @property
    def tasks(self) -> list[NavigationTask | PayloadTask]:
        return [
            *filter(None, [self._operator_state.navigation]),
            *self._operator_state.payloads.values(),
        ]

    def find(self, kind: Kind) -> NavigationTask | PayloadTask:
        for task in self.tasks:
            if task.target.kind == kind:
                return task
        raise RefusedError(f"there is no {kind} target")

    @order
    def place(self, target: NavigationTarget | PayloadTarget) -> NavigationTask | PayloadTask:
        """One that needs the base to move raises the level, and pauses any mission."""
        robot, operator_state = self._robot, self._operator_state
        if isinstance(target, NavigationTarget):
            navigation = NavigationTask(robot, target)
            self._afford(navigation.intended)
            self._hand_to_robot("a target was placed")
            self.clear("navigation")
            operator_state.navigation = navigation
            return navigation
        payload = robot.payloads.find(
            "camera" if target.kind == "imaging" else "arm", target.payload
        )
        task = PayloadTask(robot, target)
        idle = robot.motion.still and not (
            operator_state.mission_running
            or operator_state.navigating
            or robot.drive.methods.deflected
        )
        if idle and not within_reach(robot, payload, task):
            self._afford(task.intended)
            self._hand_to_robot("a target is out of reach")
        operator_state.payloads[payload.name] = task
        return task

    @order
    def drag(self, kind: Kind, place: Place) -> None:
        task = self.find(kind)
        if kind == "navigation":
            self._hand_to_robot("a target was dragged")
        task.drag(place)

    @order
    def edit_waypoints(self, waypoints: list[tuple[float, float]]) -> None:
        """Replace the waypoints on the way to the navigation target."""
        if not (self._operator_state.navigation and self._operator_state.navigation.active):
            raise RefusedError("the robot is not going to a target")
        self._operator_state.navigation.approach.go_via(waypoints)

    @order
    def clear(self, kind: Kind) -> None:
        operator_state = self._operator_state
        navigation = operator_state.navigation
        if navigation and kind in (
            "navigation",
            navigation.serves and navigation.serves.target.kind,
        ):
            navigation.approach.cancel()
            operator_state.navigation = None
        for name, task in list(operator_state.payloads.items()):
            if task.target.kind == kind:
                del operator_state.payloads[name]
            elif kind == "navigation":
                task.may_move_base = False  # or a stop would last one tick

    def _afford(self, place: tuple[float, float]) -> None:
        """With the battery at its reserve, the robot goes only towards home."""
        robot, home = self._robot, self._robot.home
        farther = home.distance_to(*place) > home.distance_to(*robot.pose[:2])
        if farther and (low := robot.health.short_of_charge):
            raise RefusedError(f"cannot go farther from home: {low}")
