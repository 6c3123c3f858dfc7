"""Plans a drivable path on a costmap, or raises `NoRouteError` with the cause."""

import math
from enum import Enum

import numpy as np

from behaviors.planning.costmap import Costmap
from behaviors.planning.grid_search import cheapest_path, cost_to_go
from behaviors.planning.lattice import Lattice, footprint_gap, search
from behaviors.planning.smoothing import relax, straighten
from hal.compiled import FloatGrid, Matrix
from hal.drive.dynamics import Dynamics
from hal.drive.motion_model import model_of
from hal.geometry import Pose
from hal.mapping.grid import Cell, square_around
from hal.shape import Shape

_STEERING_MARGIN = 1.2  # plan wider than the tightest turn, so that the follower can correct
_MAX_NODES = 150_000


class Cause(Enum):
    START_OUTSIDE = "the start is outside the map"
    GOAL_OUTSIDE = "the goal is outside the map"
    START_OCCUPIED = "the start is occupied"
    GOAL_OCCUPIED = "the goal is occupied, or too near an obstacle for the robot"
    NO_ROUTE = "there is no route to the goal"
    NO_MANOEUVRE = "there is no route to the goal that the robot can steer"


class NoRouteError(Exception):
    def __init__(self, cause: Cause, detail: str = "") -> None:
        super().__init__(f"{cause.value}: {detail}" if detail else cause.value)
        self.cause = cause


def plan_line(
    costmap: Costmap, start: Pose, goal: Pose, tolerance: float = 0.0, smooth: bool = True
) -> Matrix:
    """For a robot that turns on the spot. If the goal is blocked, it ends within `tolerance`."""
    first, last, end = route_ends(costmap, start, goal, tolerance)
    cells = cheapest_path(costmap.cost, first, last)
    if cells is None:
        raise NoRouteError(Cause.NO_ROUTE)
    if not smooth:
        return costmap.grid.to_map(cells)
    points = np.vstack([start[:2], costmap.grid.to_map(cells[1:-1]), end])
    return relax(costmap, straighten(costmap, points))


def plan_manoeuvre(
    costmap: Costmap,
    shape: Shape,
    dynamics: Dynamics,
    margin: float,
    start: Pose,
    gear: float,
    goal: Pose,
    tolerance: float,
) -> Matrix:
    """Rows of x, y, yaw and gear, for the true footprint. NaN is any gear, or any final yaw."""
    first, last, end = route_ends(costmap, start, goal, tolerance)
    to_go = cost_to_go(costmap.cost, last)
    if math.isinf(to_go[first]):
        raise NoRouteError(Cause.NO_ROUTE)
    lattice = _lattice(costmap, shape, dynamics, margin, to_go)
    ends = costmap.grid.poses_to_cells(np.array([start, (*end, goal.yaw)]))
    start, goal = map(Pose._make, ends.tolist())
    lattice = lattice._replace(min_gap=min(margin, footprint_gap(lattice, *start) - 1e-3))
    if not math.isnan(goal.yaw) and footprint_gap(lattice, *goal) < lattice.min_gap:
        raise NoRouteError(Cause.GOAL_OCCUPIED)
    poses = search(lattice, start, gear, goal, tolerance / 2 / lattice.cell)
    if not len(poses):
        raise NoRouteError(Cause.NO_MANOEUVRE)
    return np.column_stack([costmap.grid.poses_to_map(poses), poses[:, 3]])


def footprint_gaps(costmap: Costmap, shape: Shape, poses: Matrix) -> Matrix:
    """The gap round the footprint at each row of x, y and yaw."""
    outline = shape.outline(2 * costmap.grid.resolution) @ np.array([1, 1j])
    placed = (poses[:, :1] + 1j * poses[:, 1:2] + np.exp(1j * poses[:, 2:3]) * outline).ravel()
    gaps = costmap.clearance_at(np.column_stack([placed.real, placed.imag]))
    least: Matrix = gaps.reshape(len(poses), -1).min(axis=1)
    return least


def route_ends(
    costmap: Costmap, start: Pose, goal: Pose, tolerance: float
) -> tuple[Cell, Cell, tuple[float, float]]:
    """The first and last cells, and the place to end at."""
    cost, grid = costmap.cost, costmap.grid
    first, last = (tuple(grid.index(pose[:2]).tolist()) for pose in (start, goal))
    for cell, cause in ((first, Cause.START_OUTSIDE), (last, Cause.GOAL_OUTSIDE)):
        if not grid.contains(cell):
            raise NoRouteError(cause)
    if costmap.clearance[first] < 0:
        raise NoRouteError(Cause.START_OCCUPIED)
    costmap.allow_escape(first)
    if cost[last] < math.inf:
        return first, last, goal[:2]
    rows, columns = square_around(last, math.ceil(tolerance / grid.resolution))
    free = np.argwhere(cost[rows, columns] < math.inf) + np.array([rows.start, columns.start])
    away = np.hypot(*(grid.centres(free) - goal[:2]).T)
    if not len(free) or away.min() > tolerance:
        raise NoRouteError(Cause.GOAL_OCCUPIED)
    nearest = free[away.argmin()]
    return first, tuple(nearest.tolist()), tuple(grid.centres(nearest).tolist())


def _lattice(
    costmap: Costmap, shape: Shape, dynamics: Dynamics, margin: float, to_go: FloatGrid
) -> Lattice:
    cell = costmap.grid.resolution
    model = model_of(dynamics)
    turning_radius = _STEERING_MARGIN * model.turning_radius or 1.5 * shape.radius
    return Lattice(
        clearance=costmap.clearance,
        to_go=to_go,
        outline=shape.outline(1.5 * cell) / cell,
        radius=shape.radius / cell,
        cell=cell,
        min_gap=margin,
        free_gap=margin + shape.half_width,
        turning_radius=turning_radius / cell,
        step=max(turning_radius / 6 / cell, 2.0),
        spins=model.can_spin,
        reverses=dynamics.reverse_speed > 0,
        max_nodes=_MAX_NODES,
    )
