"""Path smoothing: shortcuts a grid path, then relaxes it as an elastic band."""

import math

import numpy as np

from behaviors.planning.costmap import Costmap
from hal.compiled import FloatGrid, Matrix, compiled, inner
from hal.geometry import resample
from hal.mapping.distance import sample, value_at

_SPACING = 2.0  # cells between the band's points
_ROUNDS = 120
_COST_LIMIT = 10.0  # times a point's initial cost, to keep it off ground that the route avoided
_TENSION, _STIFFNESS, _REPULSION, _MOMENTUM = 0.05, 0.1, 0.04, 0.8


def straighten(costmap: Costmap, points: Matrix) -> Matrix:
    """Replace stretches of a grid path by straight lines that cost no more."""
    return costmap.grid.to_map(_corners(costmap.cost, costmap.grid.to_cells(points)))


def relax(costmap: Costmap, points: Matrix) -> Matrix:
    """Treat a polyline as an elastic band with fixed ends, which obstacles push on."""
    band, cell = resample(costmap.grid.to_cells(points), _SPACING), costmap.grid.resolution
    _relax(band, costmap.cost, costmap.clearance, costmap.radius, costmap.comfort, cell)
    return costmap.grid.to_map(band)


@compiled
def _corners(cost: FloatGrid, path: Matrix) -> Matrix:
    along = np.zeros(len(path))
    for i in range(1, len(path)):
        along[i] = along[i - 1] + min(_line_cost(cost, path, i - 1, i), 1e3)
    kept = [0]
    while kept[-1] < len(path) - 1:
        first = kept[-1]
        farthest, reach = first + 1, 2
        while farthest < len(path) - 1 and reach < 4 * (farthest - first) + 16:
            last = min(first + reach, len(path) - 1)
            if _line_cost(cost, path, first, last) <= along[last] - along[first] + 1e-6:
                farthest = last
            reach += 1 + reach // 8
        kept.append(farthest)
    return path[np.array(kept, np.int64)]


@inner
def _line_cost(cost: FloatGrid, path: Matrix, first: int, last: int) -> float:
    dx, dy = path[last, 0] - path[first, 0], path[last, 1] - path[first, 1]
    steps = math.ceil(3 * max(abs(dx), abs(dy), 0.1))
    total = 0.0
    for step in range(steps):
        share = (step + 0.5) / steps
        total += value_at(cost, path[first, 0] + share * dx, path[first, 1] + share * dy)
    return total / steps * math.hypot(dx, dy)


@compiled
def _relax(
    band: Matrix, cost: FloatGrid, clearance: FloatGrid, radius: float, comfort: float, cell: float
) -> None:
    velocity, bend = np.zeros_like(band), np.zeros_like(band)
    limits = np.empty(len(band))
    for i in range(len(band)):
        limits[i] = _COST_LIMIT * value_at(cost, band[i, 0], band[i, 1])
    for _ in range(_ROUNDS):
        for i in range(1, len(band) - 1):
            for axis in range(2):
                bend[i, axis] = band[i - 1, axis] - 2 * band[i, axis] + band[i + 1, axis]
        for i in range(1, len(band) - 1):
            x, y = band[i, 0], band[i, 1]
            room = sample(clearance, x, y)
            away = (
                (sample(clearance, x + 1, y) - sample(clearance, x - 1, y)) / (2 * cell),
                (sample(clearance, x, y + 1) - sample(clearance, x, y - 1)) / (2 * cell),
            )
            push = min(max(comfort - room, 0.0) / max(comfort - radius, cell), 1.5) ** 2
            for axis in range(2):
                kink = bend[i - 1, axis] - 2 * bend[i, axis] + bend[i + 1, axis]
                force = _TENSION * bend[i, axis] - _STIFFNESS * kink
                force += _REPULSION * push * away[axis]
                velocity[i, axis] = _MOMENTUM * velocity[i, axis] + force
            x, y = x + velocity[i, 0], y + velocity[i, 1]
            there = value_at(cost, x, y)
            if there < limits[i] or (there == np.inf and sample(clearance, x, y) > room):
                band[i, 0], band[i, 1] = x, y
            else:
                velocity[i] = 0.0
