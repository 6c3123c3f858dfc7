"""What the searching conducts ask of the robot and its map."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from py_trees.common import Status

from behaviors.control.progress_checker import PATIENCE
from behaviors.navigation.localise import ActiveLocaliser
from hal.attributes.zones import mark_keep_out
from hal.mapping.gridmap import GridMap
from hal.robot import Robot


def map_around(robot: Robot, reach: float = math.inf, including: ArrayLike = ()) -> GridMap:
    """A copy of the map within `reach` of the robot, with a rim of unseen ground at its edge."""
    here = np.array(robot.pose[:2])
    low, high = here - reach, here + reach
    if math.isinf(reach):
        known = np.vstack([here, np.reshape(robot.grid.bounds() or here, (-1, 2))])
        low, high = known.min(axis=0), known.max(axis=0)
    corners, rim = np.vstack([low, high, np.reshape(including, (-1, 2))]), 4 * robot.shape.radius
    grid = robot.grid.window(*(corners.min(axis=0) - rim), *(corners.max(axis=0) + rim))
    mark_keep_out(grid, robot.zones.outlines)
    return grid


def least_room(robot: Robot) -> float:
    """From the robot's centre line to an obstacle, in the narrowest gap worth trying."""
    return robot.shape.half_width + robot.description.safety.margin


def thinking_time(grid: GridMap) -> float:
    """About how long a small computer takes to flood a map and sift the result."""
    return 0.03 + grid.cells.size * 3e-7


def incapacity(robot: Robot) -> str:
    """Why the robot can go nowhere at all; empty if it can."""
    return robot.localisation.trouble or robot.health.blind or robot.zones.breach


class Readiness:
    """Holds a conduct back while the robot cannot see, or does not know where it is."""

    def __init__(self, robot: Robot, sensors: Iterable[str] = ()) -> None:
        """A fault in any of `sensors` holds it back too."""
        self.report = ""
        self._sensors = tuple(sensors)
        self._robot, self._waited = robot, 0.0
        self._localiser: ActiveLocaliser | None = None

    def step(self) -> Status:
        """Success means that the conduct may go on."""
        robot = self._robot
        if robot.localisation.lost or self._localiser:
            self._localiser = self._localiser or ActiveLocaliser(robot)
            status, self.report = self._localiser.step(), self._localiser.report
            if status is not Status.SUCCESS:
                return status
            self._localiser = None
        faults = filter(None, map(robot.health.faults.get, self._sensors))
        self.report = incapacity(robot) or next(faults, "")
        self._waited = self._waited + robot.timing.latest if self.report else 0.0
        if not self.report:
            return Status.SUCCESS
        return Status.FAILURE if self._waited > PATIENCE else Status.RUNNING
