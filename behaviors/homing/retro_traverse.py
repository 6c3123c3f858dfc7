"""The retro_traverse and clear_trail nodes."""

from collections.abc import Callable
from typing import NamedTuple

from py_trees.common import Status
from pydantic import Field

from behaviors.composites import Recover
from behaviors.homing.manoeuvre import Manoeuvre, Move
from behaviors.homing.retrace import Retrace, RetraceSettings, line_through
from behaviors.level import Level
from behaviors.navigation.goal import Goal
from behaviors.navigation.line_follower import line_tree
from behaviors.node import Node
from behaviors.subtree import Subtree
from hal.compiled import Matrix
from hal.geometry import Pose
from hal.mapping.trail.breadcrumbs import Crumb
from hal.mapping.trail.job import TrailJob


class ReturnPath(NamedTuple):
    """The breadcrumbs and the line both start at the robot and run backwards."""

    crumbs: list[Crumb]
    line: Matrix
    cut_short: str = ""  # why the line ends before the place to return to
    last_leg: Goal | None = None  # a goal to plan to from the line's end


class RetroTraverse(Subtree):
    """Turn round, or reverse where there is no room, and retrace the trail to its start.

    The retraced part is removed from the trail, so after an interruption the node resumes there.
    If the trail is blocked, a detour rejoins it wherever that gets the robot back soonest.
    """

    class Params(RetraceSettings):
        cut_loops: bool = False
        """Skip loops and dead ends, wherever the trail touches itself."""
        manoeuvre: list[Move] = Field(default_factory=list)
        """The moves for turning round, each with `distance` and `steer`; planned if not given."""

    params: Params
    needs = ("range",)
    level = Level.COLLABORATIVE
    homeward = True
    tree: Recover
    _retrace: Retrace | None = None
    _ticked_at, _passed = 0.0, 0

    def build(self) -> Recover:
        return line_tree()

    def initialise(self) -> None:
        self._manoeuvre: Manoeuvre | None = Manoeuvre(self.robot, self.params.manoeuvre)
        self._restart()

    def update(self) -> Status:
        robot = self.robot
        if robot.clock.now - robot.timing.latest > self._ticked_at + 1e-6 or robot.motion.manual:
            self._restart()  # something else has driven, and the trail has grown
        self._ticked_at = robot.clock.now
        if robot.trail.settling or robot.motion.manual:
            return Status.RUNNING
        if robot.trail.no_way_back and self.needs_trail():
            return self.fail(robot.trail.no_way_back)
        if self._retrace is None and not self._prepare():
            return Status.RUNNING
        assert self._retrace
        driver = self._manoeuvre or self._retrace
        status, self.feedback_message = driver.step(), driver.report
        if self._manoeuvre and status is Status.SUCCESS:
            self._manoeuvre = None
            return Status.RUNNING
        if self._retrace.index != self._passed and not self._retrace.line.rejoin:
            self._passed = self._retrace.index
            crumbs = self._way.crumbs
            robot.trail.rewind(crumbs[min(self._passed + 1, len(crumbs) - 1)].serial)
        return status

    def terminate(self, new_status: Status) -> None:
        if self._retrace:
            self._retrace.cancel()
        self._retrace = None

    def stopping_rule(self) -> Callable[[ReturnPath], ReturnPath]:
        """A subclass may stop short of the trail's start. The function runs on the worker."""
        return lambda way: way

    def needs_trail(self) -> bool:
        """Whether the destination is known only from the trail."""
        return True

    def _restart(self) -> None:
        self.terminate(Status.INVALID)
        self._job: TrailJob[ReturnPath] | None = None
        self._ticked_at, self._passed = self.robot.clock.now, 0

    def _prepare(self) -> bool:
        """Prepare the route once the robot is at rest, so that the trail has stopped growing."""
        robot = self.robot
        self.feedback_message = "stopping"
        if self._job is None and robot.motion.still:
            here = Crumb(0, robot.pose, 0.0, None, anchor=robot.localisation.anchor())
            params, stopping_rule = self.params, self.stopping_rule()

            def work(trail: list[Crumb]) -> ReturnPath:
                crumbs = trail[::-1] or [here]
                line = line_through(robot, crumbs, params, params.cut_loops)
                return stopping_rule(ReturnPath(crumbs, line))

            self._job = robot.trail.submit(work, 0.3 * params.cut_loops)
        if self._job and self._job.poll():
            self._way = way = self._job.result()
            self._retrace = Retrace(
                robot, way.crumbs, way.line, self.params, Pose(), self.tree, shortcuts=True
            )
        return self._retrace is not None


class ClearTrail(Node):
    """Discard the trail, and start a new one at the current position."""

    def update(self) -> Status:
        self.robot.trail.clear()
        return Status.SUCCESS
