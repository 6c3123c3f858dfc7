"""A* over a weighted grid: eight neighbours, and no cutting of corners."""

import math

import numpy as np
from numpy.typing import NDArray

from hal.compiled import FloatGrid, Floats, Matrix, compiled, inner

_STEPS = ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))
_DIAGONAL = math.sqrt(2)
_GOALWARD = 1 + 1e-10  # breaks ties towards the goal, by far less than two routes can differ
_UNREACHED, _DONE = 0, 16


def cheapest_path(cost: FloatGrid, start: tuple[int, int], goal: tuple[int, int]) -> Matrix | None:
    """Cells as rows of x and y, from start to goal, which are each a row and a column."""
    path = _path(cost, *start, *goal)
    return path if len(path) else None


def cost_to_go(cost: FloatGrid, goal: tuple[int, int]) -> FloatGrid:
    """From every cell to the goal, in cells of unit cost; inf where there is no way."""
    spent, came_by = _search(cost, *goal, -1, -1)
    return np.where(came_by == _UNREACHED, np.inf, spent).astype(np.float32).reshape(cost.shape)


@compiled
def _path(cost: FloatGrid, start_row: int, start_column: int, row: int, column: int) -> Matrix:
    came_by = _search(cost, start_row, start_column, row, column)[1].reshape(cost.shape)
    if came_by[row, column] == _UNREACHED:
        return np.empty((0, 2))
    cells = [(float(column), float(row))]
    while row != start_row or column != start_column:
        down, across = _STEPS[came_by[row, column] % _DONE - 1]
        row, column = row - down, column - across
        cells.append((float(column), float(row)))
    return np.array(cells[::-1])


@compiled
def _search(
    cost: FloatGrid, start_row: int, start_column: int, goal_row: int, goal_column: int
) -> tuple[Floats, NDArray[np.int8]]:
    """What each cell cost to reach, and by which step. A goal of -1 floods the whole grid."""
    height, width = cost.shape
    flat = cost.ravel()
    spent, came_by = np.empty(cost.size), np.zeros(cost.size, np.int8)
    # Each edge queues a cell once at most. Pages that are never touched cost no memory.
    keys, cells = np.empty(4 * cost.size + 1), np.empty(4 * cost.size + 1, np.int32)
    start, goal = start_row * width + start_column, goal_row * width + goal_column
    spent[start], came_by[start] = 0.0, 1
    size = _push(keys, cells, 0, 0.0, start)
    while size:
        cell = cells[0]
        size = _pop(keys, cells, size)
        if came_by[cell] > _DONE:
            continue
        came_by[cell] += _DONE
        if cell == goal:
            break
        row, column = divmod(cell, width)
        for step in range(8):
            down, across = _STEPS[step]
            if not (0 <= row + down < height and 0 <= column + across < width):
                continue
            other = cell + down * width + across
            if came_by[other] > _DONE or flat[other] == np.inf:
                continue
            if step >= 4 and max(flat[cell + across], flat[cell + down * width]) == np.inf:
                continue
            total = spent[cell] + flat[other] * (_DIAGONAL if step >= 4 else 1.0)
            if came_by[other] == _UNREACHED or total < spent[other] - 1e-9:
                spent[other], came_by[other] = total, step + 1
                if goal >= 0:
                    rows, columns = abs(row + down - goal_row), abs(column + across - goal_column)
                    total += _GOALWARD * (max(rows, columns) + (_DIAGONAL - 1) * min(rows, columns))
                size = _push(keys, cells, size, total, other)
    return spent, came_by


@inner
def _push(keys: Floats, cells: NDArray[np.int32], size: int, key: float, cell: int) -> int:
    slot = size
    while slot and keys[(slot - 1) >> 1] > key:
        parent = (slot - 1) >> 1
        keys[slot], cells[slot], slot = keys[parent], cells[parent], parent
    keys[slot], cells[slot] = key, cell
    return size + 1


@inner
def _pop(keys: Floats, cells: NDArray[np.int32], size: int) -> int:
    size = size - 1
    key, cell = keys[size], cells[size]
    slot = 0
    while 2 * slot + 1 < size:
        # At worst this compares with the entry being moved, which is still in place.
        child = 2 * slot + 1 + int(keys[2 * slot + 2] < keys[2 * slot + 1])
        if keys[child] >= key:
            break
        keys[slot], cells[slot], slot = keys[child], cells[child], child
    keys[slot], cells[slot] = key, cell
    return size
