"""Harmonic fields: div(P grad V) = 0, with V = 0 at the goal and 1 on obstacles.

V has no local minimum, but along a corridor 1 - V halves in about a fifth of the width. So the
field is stored as `depth`, -log(1 - V), which has the same streamlines and does not underflow.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hal.compiled import Matrix, compiled, inner
from hal.geometry import Pose
from hal.mapping.grid import GridGeometry

_MIN_POTENTIAL = 1e-250  # a potential below this is too near underflow, and is solved for again
_STEP = 0.5  # cells along a streamline
_RECOVERY = 8  # cells within which a point off the field is directed back onto it
_SIDES = ((0, 1), (1, 0), (0, -1), (-1, 0))


@dataclass(frozen=True, eq=False)
class HarmonicField:
    depth: Matrix  # [row, column]; inf where there is no way to the goal
    grid: GridGeometry
    goal: tuple[float, float]

    @classmethod
    def solve(
        cls, fitness: ArrayLike, resolution: float, origin: Pose, goal: tuple[float, float]
    ) -> "HarmonicField":
        """`fitness` is P: 0 on obstacles and off the grid. `origin` is cell [0, 0]'s centre."""
        fitness, corner = np.asarray(fitness, float), Pose(-resolution / 2, -resolution / 2)
        grid = GridGeometry(fitness.shape, resolution, origin.compose(corner))
        column, row = np.rint(grid.to_cells(goal)).astype(int).tolist()
        if not (grid.contains((row, column)) and fitness[row, column] > 0):
            raise ValueError("the goal is not on fit ground")
        return cls(_depth(fitness, row, column), grid, goal)

    @property
    def resolution(self) -> float:
        return self.grid.resolution

    def direction(self, x: float, y: float) -> float:
        """The field's heading; NaN far from any cell that is connected to the goal."""
        ahead, left = _flow(self.depth, *self.grid.to_cells([(x, y), self.goal]).ravel().tolist())
        return math.atan2(left, ahead) + self.grid.origin.yaw if ahead or left else math.nan

    def streamline(self, x: float, y: float, length: float = math.inf) -> Matrix:
        """From a point to the goal, or for `length` if that is less. Empty if there is no way."""
        (x, y), (goal_x, goal_y) = self.grid.to_cells([(x, y), self.goal]).tolist()
        steps = math.ceil(min(length / self.resolution / _STEP, 8 * self.depth.size))
        return self.grid.to_map(_trace(self.depth, x, y, goal_x, goal_y, steps))


def _depth(fitness: Matrix, row: int, column: int) -> Matrix:
    """Solve for 1 - V, keep what did not underflow, and solve the rest again at a new scale.

    Elimination on this matrix never subtracts potentials, so even the smallest keeps its precision.
    """
    from scipy.ndimage import label
    from scipy.sparse.linalg import splu

    regions = label(fitness > 0)[0]
    connected = regions == regions[row, column]
    matrix = _conductances(np.where(connected, fitness, 0.0))
    depth = np.full(matrix.shape[0], np.inf)
    depth[np.count_nonzero(connected.ravel()[: row * fitness.shape[1] + column])] = 0.0
    while len(unsolved := np.flatnonzero(np.isinf(depth))):
        equations = matrix[unsolved]
        boundary = np.unique(equations.indices[np.isfinite(depth[equations.indices])])
        scale = depth[boundary].min()
        factors = splu(
            equations[:, unsolved].tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            relax=1,  # these two settings are faster for a very sparse matrix
            panel_size=1,
            options={"SymmetricMode": True},
        )
        potential = factors.solve(-equations[:, boundary] @ np.exp(scale - depth[boundary]))
        accurate = potential >= min(_MIN_POTENTIAL, potential.max())
        depth[unsolved[accurate]] = scale - np.log(potential[accurate])
    field = np.full(fitness.shape, np.inf)
    field[connected] = depth
    return field


def _conductances(fitness: Matrix) -> Any:
    """The sparse five-point matrix of -div(P grad), over the cells with P > 0."""
    from scipy.sparse import csr_array

    fitness = np.pad(fitness, 1)
    rows, columns = np.nonzero(fitness)
    own, cells = fitness[rows, columns], np.arange(len(rows), dtype=np.int32)
    number = np.zeros(fitness.shape, np.int32)
    number[rows, columns] = cells
    entries, total = [], np.zeros(len(rows))
    for down, across in _SIDES:
        there = rows + down, columns + across
        other, fit = fitness[there], fitness[there] > 0
        conductance = np.where(fit, 2 * own * (other / (own + other)), own)  # two halves in series
        entries.append((-conductance[fit], cells[fit], number[there][fit]))
        total += conductance
    values, first, second = map(np.concatenate, zip(*entries, (total, cells, cells), strict=True))
    return csr_array((values, (first, second)))


@inner
def _at(depth: Matrix, row: int, column: int) -> float:
    inside = 0 <= row < depth.shape[0] and 0 <= column < depth.shape[1]
    return float(depth[row, column]) if inside else np.inf


@inner
def _unit(x: float, y: float) -> tuple[float, float]:
    length = math.hypot(x, y)
    return (x / length, y / length) if length > 1e-12 else (0.0, 0.0)


@inner
def _lowest_side(depth: Matrix, row: int, column: int) -> tuple[int, int]:
    """The lowest 4-neighbour. Every cell except the goal's has a lower neighbour."""
    best = row, column
    for down, across in _SIDES:
        if _at(depth, row + down, column + across) < _at(depth, best[0], best[1]):
            best = row + down, column + across
    return best


@inner
def _way_back(depth: Matrix, x: float, y: float) -> tuple[float, float]:
    least, way = np.inf, (0.0, 0.0)
    for row in range(round(y) - _RECOVERY, round(y) + _RECOVERY + 1):
        for column in range(round(x) - _RECOVERY, round(x) + _RECOVERY + 1):
            if _at(depth, row, column) < np.inf and math.hypot(column - x, row - y) < least:
                least, way = math.hypot(column - x, row - y), _unit(column - x, row - y)
    return way


@compiled
def _flow(depth: Matrix, x: float, y: float, goal_x: float, goal_y: float) -> tuple[float, float]:
    """The unit direction at a point, interpolated from nearby cells but not across a wall."""
    row, column = round(y), round(x)
    if _at(depth, row, column) == np.inf:
        return _way_back(depth, x, y)
    if depth[row, column] == 0:
        return _unit(goal_x - x, goal_y - y)
    east = north = 0.0
    for r in (math.floor(y), math.floor(y) + 1):
        for c in (math.floor(x), math.floor(x) + 1):
            here = _at(depth, r, c)
            if 0 < here < np.inf and min(_at(depth, r, column), _at(depth, row, c)) < np.inf:
                dx, dy = _unit(
                    math.exp(here - _at(depth, r, c + 1)) - math.exp(here - _at(depth, r, c - 1)),
                    math.exp(here - _at(depth, r + 1, c)) - math.exp(here - _at(depth, r - 1, c)),
                )
                weight = (1 - abs(x - c)) * (1 - abs(y - r))
                east, north = east + weight * dx, north + weight * dy
    if math.hypot(east, north) < 0.3:  # at a saddle, where either way will do
        lower = _lowest_side(depth, row, column)
        return _unit(lower[1] - x, lower[0] - y)
    return _unit(east, north)


@compiled
def _trace(depth: Matrix, x: float, y: float, goal_x: float, goal_y: float, steps: int) -> Matrix:
    """Follow the flow. Where it stalls, as at a saddle, step to a lower cell, so it must end."""
    points = [(x, y)]
    lowest, stalled = np.inf, 0
    for _ in range(steps):
        here = _at(depth, round(y), round(x))
        if here == 0:
            points.append((goal_x, goal_y))
            break
        lowest, stalled = min(here, lowest), 0 if here < lowest else stalled + 1
        dx, dy = _flow(depth, x, y, goal_x, goal_y)
        if dx == 0 and dy == 0:
            return np.empty((0, 2))
        if here < np.inf:
            dx, dy = _flow(depth, x + _STEP * dx / 2, y + _STEP * dy / 2, goal_x, goal_y)
        row, column = round(y + _STEP * dy), round(x + _STEP * dx)
        beside = min(_at(depth, row, round(x)), _at(depth, round(y), column))
        if here < np.inf and (stalled > 6 or max(_at(depth, row, column), beside) == np.inf):
            row, column = _lowest_side(depth, round(y), round(x))
            x, y = float(column), float(row)
        else:
            x, y = x + _STEP * dx, y + _STEP * dy
        points.append((x, y))
    return np.array(points)
