"""Finds where to rejoin a blocked line, to reach its end soonest."""

import math

import numpy as np

from behaviors.navigation.goal import Goal
from behaviors.navigation.route_request import RouteRequest
from behaviors.planning.grid_search import cost_to_go
from hal.compiled import Matrix
from hal.geometry import arc_lengths
from hal.robot import Robot

_OFF_THE_LINE = 1.2  # times the cost: ground that has been driven is surer


class RejoinRequest(RouteRequest):
    """It trusts only ground that the map shows, so that a shortcut is known to exist."""

    def __init__(self, robot: Robot, points: Matrix) -> None:
        """`points` are the rest of the line, in the map frame."""
        first = Goal(float(points[0, 0]), float(points[0, 1]), robot.shape.length, unseen=False)
        super().__init__(robot, first, points[:0], manoeuvre=False, whole_map=False)
        self._points = points

    def soonest(self) -> tuple[int, float] | None:
        """The best point's index, and the cost of getting there. None if none can be reached."""
        costmap, grid = self._costmap(), self._grid
        start = tuple(grid.index(self._start[:2]).tolist())
        costmap.allow_escape(start)
        away = cost_to_go(costmap.cost, start)[grid.nearest_cells(self._points)] * grid.resolution
        away[~grid.contains(grid.index(self._points))] = np.inf
        best = int(np.argmin(_OFF_THE_LINE * away - arc_lengths(self._points)))
        return (best, float(away[best])) if math.isfinite(away[best]) else None
