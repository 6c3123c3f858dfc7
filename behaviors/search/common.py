"""Map and readiness helpers for the search behaviours."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from py_trees.common import Status

from behaviors.control.progress_checker import STALL_TIMEOUT, immobility_reason
from behaviors.navigation.localise import ActiveLocaliser
from hal.attributes.zones import mark_keep_out
from hal.mapping.gridmap import GridMap
from hal.robot import Robot


def map_around(robot: Robot, reach: float = math.inf, including: ArrayLike = ()) -> GridMap:
    """A copy of the map within `reach` of the robot, with a border of unseen ground."""
    here = np.array(robot.pose[:2])
    low, high = here - reach, here + reach
    if math.isinf(reach):
        known = np.vstack([here, np.reshape(robot.grid.bounds() or here, (-1, 2))])
        low, high = known.min(axis=0), known.max(axis=0)
    corners, rim = np.vstack([low, high, np.reshape(including, (-1, 2))]), 4 * robot.shape.radius
    grid = robot.grid.window(*(corners.min(axis=0) - rim), *(corners.max(axis=0) + rim))
    mark_keep_out(grid, robot.zones.outlines)
    return grid


def min_clearance(robot: Robot) -> float:
    """The distance from the robot's centre line to an obstacle in the narrowest usable gap."""
    return robot.shape.half_width + robot.description.safety.margin


def planning_time(grid: GridMap) -> float:
    """The estimated time for a small computer to flood-fill a map and evaluate the result."""
    return 0.03 + grid.cells.size * 3e-7


class ReadinessCheck:
    """Makes a behaviour wait while the robot is blind, poorly localised or inside a barred zone."""

    def __init__(self, robot: Robot, sensors: Iterable[str] = ()) -> None:
        """A fault in any of `sensors` also makes it wait."""
        self.report = ""
        self._sensors = tuple(sensors)
        self._robot, self._waited = robot, 0.0
        self._localiser: ActiveLocaliser | None = None

    def step(self) -> Status:
        """Succeeds if the behaviour may continue."""
        robot = self._robot
        if robot.localisation.lost or self._localiser:
            self._localiser = self._localiser or ActiveLocaliser(robot)
            status, self.report = self._localiser.step(), self._localiser.report
            if status is not Status.SUCCESS:
                return status
            self._localiser = None
        faults = filter(None, map(robot.health.faults.get, self._sensors))
        self.report = immobility_reason(robot) or next(faults, "")
        self._waited = self._waited + robot.timing.latest if self.report else 0.0
        if not self.report:
            return Status.SUCCESS
        return Status.FAILURE if self._waited > STALL_TIMEOUT else Status.RUNNING
