"""Drives to a patrol point along the rails, and takes other rails if one is blocked."""

from py_trees.common import Status

from behaviors.navigation.goal_settings import default_tolerance
from behaviors.navigation.line import LineRules
from behaviors.navigation.line_follower import LineFollower
from behaviors.planning.rails import Point, RailNetwork, Stretch
from hal.compiled import Matrix
from hal.geometry import beyond
from hal.robot import Robot

_MAX_BLOCKS = 8  # blocked rails on the way to one point


class RailFollower:
    def __init__(self, robot: Robot, network: RailNetwork, station: Point, speed: float) -> None:
        self.report = ""  # what it is doing, or why it failed
        self._robot, self._network, self._station, self._speed = robot, network, station, speed
        self._closed: list[tuple[Stretch, Point]] = []
        self._line_follower: LineFollower | None = None

    def step(self) -> Status:
        """Set this tick's intent."""
        robot = self._robot
        if self._line_follower is None:
            route = self._network.route(robot.pose[:2], self._station, self._closed)
            if route is None or len(self._closed) > _MAX_BLOCKS:
                self.report = "no open rail leads there"
                return Status.FAILURE
            self._route, tolerance = route, 2 * default_tolerance(robot)
            self._line_follower = LineFollower(robot, route, self._speed, LineRules(tolerance))
        status, self.report = self._line_follower.step(), self._line_follower.report
        if status is Status.FAILURE and not self._line_follower.line.rejoin:
            nose = self._line_follower.line.done + robot.shape.front + robot.shape.cell
            self._close(beyond(self._route, nose))
            return Status.RUNNING
        return status

    def cancel(self) -> None:
        if self._line_follower:
            self._line_follower.cancel()
        self._line_follower = None

    def _close(self, ahead: Matrix) -> None:
        x, y = ahead[0].tolist()
        self._closed.append((self._network.stretch_at((x, y)), (x, y)))
        self._robot.events.add("patrol", f"the rail is blocked at ({x:.1f}, {y:.1f})")
        self.cancel()
