"""Drives through a sequence of waypoints, stopping only at the last."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from py_trees.common import Status

from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator
from hal.geometry import Pose
from hal.robot import Robot


@dataclass
class WaypointNavigator:
    """`goals` is called on every tick, since waypoints can move with the map."""

    robot: Robot
    goals: Callable[[int], Sequence[Goal]]  # from this index on; only the first two are used
    reached: int = 0
    report: str = ""  # what it is doing, or why it failed
    navigator: Navigator | None = None

    def step(self) -> Status:
        """Set this tick's intent."""
        robot = self.robot
        while True:
            goal, *later = self.goals(self.reached)
            captured = robot.pose.distance_to(goal.x, goal.y) <= goal.tolerance
            if not (later and captured) or robot.localisation.trouble:
                break
            self.skip()
        if later:
            goal = replace(goal, passing_speed=_passing_speed(robot, goal, later[0]))
        self.navigator = self.navigator or Navigator(robot, goal)
        self.navigator.goal = goal
        status = self.navigator.step()
        self.report = self.navigator.report
        return Status.RUNNING if later and status is Status.SUCCESS else status

    def skip(self) -> None:
        """Advance to the next waypoint."""
        self.reached += 1
        if self.navigator:
            self.navigator.start_afresh()

    def cancel(self) -> None:
        if self.navigator:
            self.navigator.cancel()
        self.navigator = None


def _passing_speed(robot: Robot, goal: Goal, onward: Goal) -> float:
    """Slower for a sharper corner, and slow enough to stop at the next waypoint."""
    arrival = Pose(goal.x, goal.y, math.atan2(goal.y - robot.pose.y, goal.x - robot.pose.x))
    straightness = max(math.cos(arrival.bearing_to(onward.x, onward.y)), 0.0) ** 2
    stopping = math.sqrt(robot.dynamics.deceleration * arrival.distance_to(onward.x, onward.y))
    return min(straightness * robot.dynamics.speed, stopping, onward.speed)
