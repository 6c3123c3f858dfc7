"""A map weighted for planning: what it costs to put the robot's centre in each cell."""

import math
from dataclasses import dataclass

import numpy as np

from hal.compiled import ByteGrid, FloatGrid, Floats, Matrix, compiled
from hal.mapping.distance import clearances, sample_all
from hal.mapping.grid import Cell, square_around
from hal.mapping.gridmap import OCCUPIED, SOLID, UNKNOWN, GridMap
from hal.mapping.prior import Prior

_BRUSHING = 4.0  # the extra cost of a metre that all but touches an obstacle
_SQUEEZE = 20.0  # the cost of a metre where the robot already is, and should not be


@dataclass(frozen=True, eq=False)
class Costmap:
    grid: GridMap
    clearance: FloatGrid  # m from each cell's middle to the nearest obstacle
    cost: FloatGrid  # of a metre: at least 1, and inf where the robot does not fit
    radius: float  # the least clearance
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
        """An `unseen_cost` of inf keeps to ground that the map shows. `prior` gives the masks.

        Clearance need only be exact within `reach`, which is quicker.
        """
        blocked = grid.cells >= SOLID
        if math.isinf(unseen_cost):
            blocked |= grid.cells == UNKNOWN
        if prior and prior.keep_out:
            blocked |= prior.keep_out.layer_on(grid) >= SOLID
        reach = max(reach, radius, comfort) + 3 * grid.resolution  # samples blend with neighbours
        clearance = clearances(blocked, grid.resolution, reach)
        cost = np.empty_like(clearance)
        _weigh(grid.cells, clearance, radius, comfort, unseen_cost, cost)
        if prior and prior.speed_mask:
            cost /= Prior.share_for(prior.speed_mask.layer_on(grid))
        return cls(grid, clearance, cost, radius, comfort)

    def clearance_at(self, points: Matrix) -> Floats:
        return sample_all(self.clearance, self.grid.to_cells(points))

    def excuse(self, cell: Cell) -> None:
        """Let a robot that stands too near an obstacle leave, so long as it gets no nearer."""
        near = square_around(cell, math.ceil(1.5 * self.radius / self.grid.resolution) + 1)
        no_nearer = self.clearance[near] >= self.clearance[cell]
        self.cost[near][np.isinf(self.cost[near]) & no_nearer] = _SQUEEZE

    def price(self, points: Matrix) -> float:
        """The cost of a finely spaced polyline; inf if it is blocked."""
        cells = self.grid.nearest_cells(points)
        cost, clearance = self.cost[cells], self.clearance[cells]
        # A smoothed line may shave the corner of a cell that a grid path went round.
        shaves = np.isinf(cost) & (clearance > max(self.radius - self.grid.resolution, 0.0))
        cost = np.where(shaves, _SQUEEZE, cost)
        return float(np.sum(cost[1:] * np.hypot(*np.diff(points, axis=0).T).clip(1e-9)))


@compiled
def _weigh(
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
                ground += _BRUSHING * ((comfort - room) / (comfort - radius)) ** 4
            cost[row, column] = ground
