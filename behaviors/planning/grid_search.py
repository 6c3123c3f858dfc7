"""A* over a weighted grid: eight neighbours, and no cutting of corners."""

import math

import numpy as np

from hal.compiled import ByteGrid, FineGrid, FloatGrid, Matrix, compiled
from hal.mapping.grid import Cell

_STEPS = ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))
_DIAGONAL = math.sqrt(2)
_UNREACHED = 0
_EPSILON = 1e-7  # a cost tolerance, far below any real difference between routes
_PER_UNIT, _BUCKETS = 16, 1 << 15  # buckets per unit of cost, and in the whole ring


def cheapest_path(cost: FloatGrid, start: Cell, goal: Cell) -> Matrix | None:
    """Cells as rows of x and y, from start to goal. The two arguments are each (row, column)."""
    path = _path(_search(cost, start, goal)[1], *start, *goal)
    return path if len(path) else None


def cost_to_go(cost: FloatGrid, goal: Cell) -> FloatGrid:
    """The cost from every cell to the goal, with lengths in cells; inf if unreachable."""
    spent, came_by = _search(cost, goal, (-1, -1))
    return np.where(came_by == _UNREACHED, np.inf, spent).astype(np.float32)


def _search(cost: FloatGrid, start: Cell, goal: Cell) -> tuple[FineGrid, ByteGrid]:
    """Each cell's cost from the start, and its last step. A goal of -1 searches every cell."""
    spent, came_by = np.empty(cost.shape), np.zeros(cost.shape, np.int8)
    _expand(cost, *start, *goal, spent, came_by)
    return spent, came_by


@compiled
def _path(came_by: ByteGrid, start_row: int, start_column: int, row: int, column: int) -> Matrix:
    if came_by[row, column] == _UNREACHED:
        return np.empty((0, 2))
    cells = [(float(column), float(row))]
    while row != start_row or column != start_column:
        down, across = _STEPS[came_by[row, column] - 1]
        row, column = row - down, column - across
        cells.append((float(column), float(row)))
    return np.array(cells[::-1])


@compiled
def _expand(
    cost: FloatGrid,
    start_row: int,
    start_column: int,
    goal_row: int,
    goal_column: int,
    totals: FineGrid,
    steps: ByteGrid,
) -> None:
    """The queue is a ring of narrow buckets, which is far quicker than a heap.

    A bucket is unordered, so a cell is reopened if a cheaper path to it is found, which keeps the
    result exact. A new cell goes to the front of its bucket, so ties are explored depth first. A
    reopened cell goes to the back, because near-ties would otherwise reopen it endlessly.
    """
    height, width = cost.shape
    flat, spent, came_by = cost.ravel(), totals.ravel(), steps.ravel()
    heads, tails = np.full(_BUCKETS, -1, np.int32), np.zeros(_BUCKETS, np.int32)
    # Entries form linked lists, and are reused once popped. Untouched pages cost no memory.
    entries, spent_then = np.empty((4 * cost.size, 3), np.int32), np.empty(4 * cost.size)
    used, spare, waiting = 1, -1, 1

    def estimate(row: int, column: int) -> float:
        rows, columns = abs(row - goal_row), abs(column - goal_column)
        return max(rows, columns) + (_DIAGONAL - 1) * min(rows, columns) if goal_row >= 0 else 0.0

    spent[start_row * width + start_column], came_by[start_row * width + start_column] = 0.0, 1
    bucket, best = int(estimate(start_row, start_column) * _PER_UNIT), np.inf
    entries[0, 0], entries[0, 1], entries[0, 2] = start_row, start_column, -1
    spent_then[0], heads[bucket % _BUCKETS] = 0.0, 0
    while waiting and bucket <= best * _PER_UNIT:
        entry = heads[bucket & (_BUCKETS - 1)]
        if entry < 0:
            bucket += 1
            continue
        row, column, so_far = int(entries[entry, 0]), int(entries[entry, 1]), spent_then[entry]
        heads[bucket & (_BUCKETS - 1)] = entries[entry, 2]
        entries[entry, 2], spare, waiting = spare, entry, waiting - 1
        cell = row * width + column
        beaten = best < np.inf and so_far + estimate(row, column) > best - _EPSILON
        if so_far > spent[cell] or beaten:
            continue
        if row == goal_row and column == goal_column:
            best = so_far
            continue
        inside = 0 < row < height - 1 and 0 < column < width - 1
        for step in range(8):
            down, across = _STEPS[step]
            if not (inside or (0 <= row + down < height and 0 <= column + across < width)):
                continue
            other = np.uint64(cell + down * width + across)  # unsigned, so numba skips a check
            total = so_far + flat[other] * (_DIAGONAL if step >= 4 else 1.0)
            if total >= (spent[other] - _EPSILON if came_by[other] else np.inf):
                continue
            if step >= 4 and max(flat[cell + across], flat[cell + down * width]) == np.inf:
                continue
            again = came_by[other] != _UNREACHED
            spent[other], came_by[other] = total, step + 1
            if spare >= 0:
                entry, spare = spare, entries[spare, 2]
            elif used < len(entries):
                entry, used = used, used + 1
            else:
                raise MemoryError("the search's queue is full")
            due = int((total + estimate(row + down, column + across)) * _PER_UNIT)
            slot = min(max(due, bucket), bucket + _BUCKETS - 1) & (_BUCKETS - 1)
            entries[entry, 0], entries[entry, 1] = row + down, column + across
            spent_then[entry], waiting = total, waiting + 1
            if heads[slot] < 0:
                entries[entry, 2], heads[slot], tails[slot] = -1, entry, entry
            elif again:
                entries[entry, 2], entries[tails[slot], 2], tails[slot] = -1, entry, entry
            else:
                entries[entry, 2], heads[slot] = heads[slot], entry
