"""Harmonic fields over a costmap, and their streamlines as routes."""

import math
from dataclasses import replace

import numpy as np

from behaviors.planning.costmap import Costmap
from behaviors.planning.field import HarmonicField
from behaviors.planning.planner import Cause, NoRouteError, route_ends
from hal.compiled import Matrix
from hal.geometry import Pose, resample
from hal.mapping.grid import Cell

_QUICK = 15_000  # cells; a larger field is tried on a coarser grid first


def plan_field_line(costmap: Costmap, start: Pose, goal: Pose, tolerance: float = 0.0) -> Matrix:
    """As `plan_line`, but along a streamline, which keeps to the middle of the free space."""
    line = plan_field(costmap, start, goal, tolerance).streamline(start.x, start.y)
    return resample(line, 2 * costmap.grid.resolution)


def plan_field(costmap: Costmap, start: Pose, goal: Pose, tolerance: float = 0.0) -> HarmonicField:
    """A field that leads from `start` to the goal. A cell's fitness is 1 / cost."""
    from scipy.ndimage import label

    first, last, end = route_ends(costmap, start, goal, tolerance)
    regions = label(np.isfinite(costmap.cost))[0]
    if regions[first] != regions[last]:
        raise NoRouteError(Cause.NO_ROUTE)
    # Every wall is two radii thick in a costmap, so a stride of one radius misses no wall.
    cells = np.count_nonzero(regions == regions[last])
    stride = int(min(math.sqrt(cells / _QUICK) + 0.5, costmap.radius / costmap.grid.resolution))
    while stride > 1:
        field = _solve(costmap, last, end, stride)
        line = field.streamline(start.x, start.y)
        if len(line) and costmap.path_cost(resample(line, costmap.grid.resolution)) < math.inf:
            return field
        stride //= 2
    return _solve(costmap, last, end, 1)


def _solve(costmap: Costmap, last: Cell, end: tuple[float, float], stride: int) -> HarmonicField:
    grid = costmap.grid
    row, column = last[0] % stride, last[1] % stride  # so that the goal's cell is kept
    origin = Pose(*grid.centres([row, column]).tolist())._replace(yaw=grid.origin.yaw)
    fitness = 1 / costmap.cost[row::stride, column::stride]
    x, y = grid.centres(last).tolist()  # `end` may lie on the edge between two cells
    return replace(HarmonicField.solve(fitness, stride * grid.resolution, origin, (x, y)), goal=end)
