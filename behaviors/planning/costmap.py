"""The planning costmap: the cost of having the robot's centre in each cell."""

import math
from dataclasses import dataclass

import numpy as np

from hal.compiled import ByteGrid, FloatGrid, Floats, Matrix, compiled
from hal.mapping.distance import clearances, sample_all
from hal.mapping.grid import Cell, square_around
from hal.mapping.gridmap import OCCUPIED, SOLID, UNKNOWN, GridMap
from hal.mapping.prior import Prior

_INFLATION_COST = 4.0  # the extra cost per metre when almost touching an obstacle
_ESCAPE_COST = 20.0  # the cost per metre of cells that are too near an obstacle but must be crossed


@dataclass(frozen=True, eq=False)
class Costmap:
    grid: GridMap
    clearance: FloatGrid  # m from each cell's centre to the nearest obstacle
    cost: FloatGrid  # per metre: at least 1, and inf where the robot does not fit
    radius: float  # the minimum clearance
    comfort: float  # the clearance from which there is no extra cost

    @classmethod
    def build(
        cls,
        grid: GridMap,
        radius: float,
        comfort: float = 0.0,
        unseen_cost: float = 1.0,
        prior: Prior | None = None,
        reach: float = math.inf,
    ) -> "Costmap":
        """An `unseen_cost` of inf blocks unknown cells. `prior` gives the masks.

        Clearance is exact only within `reach`. A smaller reach is faster.
        """
        blocked = grid.cells >= SOLID
        if math.isinf(unseen_cost):
            blocked |= grid.cells == UNKNOWN
        if prior and prior.keep_out:
            blocked |= prior.keep_out.layer_on(grid) >= SOLID
        reach = max(reach, radius, comfort) + 3 * grid.resolution  # a margin for interpolation
        clearance = clearances(blocked, grid.resolution, reach)
        cost = np.empty_like(clearance)
        _inflate(grid.cells, clearance, radius, comfort, unseen_cost, cost)
        if prior and prior.speed_mask:
            cost /= Prior.share_for(prior.speed_mask.layer_on(grid))
        return cls(grid, clearance, cost, radius, comfort)

    def clearance_at(self, points: Matrix) -> Floats:
        return sample_all(self.clearance, self.grid.to_cells(points))

    def allow_escape(self, cell: Cell) -> None:
        """Let a robot that stands too near an obstacle leave, so long as it gets no nearer."""
        near = square_around(cell, math.ceil(1.5 * self.radius / self.grid.resolution) + 1)
        no_nearer = self.clearance[near] >= self.clearance[cell]
        self.cost[near][np.isinf(self.cost[near]) & no_nearer] = _ESCAPE_COST

    def path_cost(self, points: Matrix) -> float:
        """The cost of a finely spaced polyline; inf if it is blocked."""
        cells = self.grid.nearest_cells(points)
        cost, clearance = self.cost[cells], self.clearance[cells]
        # A smoothed line may clip the corner of a cell that a grid path went round.
        clipped = np.isinf(cost) & (clearance > max(self.radius - self.grid.resolution, 0.0))
        cost = np.where(clipped, _ESCAPE_COST, cost)
        return float(np.sum(cost[1:] * np.hypot(*np.diff(points, axis=0).T).clip(1e-9)))


@compiled
def _inflate(
    cells: ByteGrid,
    clearance: FloatGrid,
    radius: float,
    comfort: float,
    unseen_cost: float,
    cost: FloatGrid,
) -> None:
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            room, value = clearance[row, column], cells[row, column]
            ground = unseen_cost if value == UNKNOWN else 1 + 4 * value / OCCUPIED
            if room < radius:
                ground = np.inf
            elif room < comfort:
                ground += _INFLATION_COST * ((comfort - room) / (comfort - radius)) ** 4
            cost[row, column] = ground
