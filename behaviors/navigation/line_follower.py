"""The subtree that follows a given line from end to end, and a driver for it."""

from py_trees.common import Status

from behaviors.composites import Recover, Sequence
from behaviors.navigation.line import Line, LineRules
from behaviors.navigation.line_leaves import ChooseRejoin, GoToLine, TrackLine
from behaviors.node import set_up_apart
from behaviors.subtree import tick_and_report
from hal.compiled import Floats, Matrix
from hal.robot import Robot


def line_tree() -> Recover:
    return Recover(TrackLine(), Sequence([ChooseRejoin(), GoToLine()]), attempts="forever")


class LineFollower:
    """Ticks a line subtree: its own, or one that is already set up."""

    def __init__(
        self,
        robot: Robot,
        points: Matrix,
        speeds: Floats | float,
        rules: LineRules,
        done: float = 0.0,
        tree: Recover | None = None,
    ) -> None:
        self.report = ""  # what it is doing, or why it failed
        self.line = Line(robot, points, speeds, rules, done)
        self._robot, self._tree, self._stepped_at = robot, tree or line_tree(), robot.clock.now
        if tree is None:
            set_up_apart(self._tree, robot)
        self.cancel()
        self._tree.context.progress[self._tree.id] = self.line

    def step(self) -> Status:
        """Set this tick's intent."""
        robot, line = self._robot, self.line
        if robot.clock.now - robot.timing.latest > self._stepped_at + 1e-6 or robot.motion.manual:
            self.cancel()
        self._stepped_at = robot.clock.now
        self.report = tick_and_report(self._tree, robot) or self.report
        if self._tree.status is Status.FAILURE:
            self.report += f", after {line.done:.1f} of {line.length:.1f} m"
        return self._tree.status

    def cancel(self) -> None:
        self.line.interrupted = True
        if self._tree.status is Status.RUNNING:
            self._tree.stop(Status.INVALID)
