"""The exact Euclidean distance transform. Unlike scipy's, it releases the GIL."""

import math

import numpy as np
from numpy.typing import NDArray

from hal.compiled import FlagGrid, FloatGrid, Floats, Matrix, compiled, inner

_NEAR = 40  # cells of reach up to which trying every column is the faster method


def clearances(blocked: FlagGrid, resolution: float, reach: float = math.inf) -> FloatGrid:
    """The distance from each cell's centre to the nearest blocked cell's, minus half a cell.

    Beyond `reach` it may be overestimated. With no blocked cell it exceeds the grid's diagonal.
    """
    field, cells = _along_columns(blocked), reach / resolution + 0.5
    if cells <= _NEAR:
        _across_near(field, math.ceil(cells), resolution)
    else:
        _across_all(field, resolution, field[:0])
    return field


def distances(marked: FlagGrid) -> Matrix:
    """The distance in cells from each cell to the nearest marked one, centre to centre."""
    return np.add(clearances(marked, 1.0), 0.5, dtype=np.float64)


def nearest_marked(marked: FlagGrid, cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """The marked cell nearest to each of `cells`, as row and column. One must be marked."""
    gaps, nearest = _along_columns(marked), np.empty(marked.shape, np.float32)
    _across_all(gaps.copy(), 1.0, nearest)
    rows, columns = cells[:, 0], nearest[tuple(cells.T)].astype(np.int64)
    gap = gaps[rows, columns].astype(np.int64)
    below = (gap <= rows) & marked[(rows - gap).clip(0), columns]
    return np.column_stack([np.where(below, rows - gap, rows + gap), columns])


def _along_columns(blocked: FlagGrid) -> FloatGrid:
    field = np.empty(blocked.shape, np.float32)
    _sweep_columns(blocked, field)
    return field


@compiled
def _sweep_columns(blocked: FlagGrid, field: FloatGrid) -> None:
    height, width = blocked.shape
    run = np.empty(width, np.float32)
    run[:] = height + width - 1
    for row in range(height):
        for column in range(width):
            run[column] = 0 if blocked[row, column] else run[column] + np.float32(1)
            field[row, column] = run[column]
    for row in range(height - 1, -1, -1):
        for column in range(width):
            run[column] = min(field[row, column], run[column] + np.float32(1))
            field[row, column] = run[column]


@compiled
def _across_near(field: FloatGrid, reach: int, resolution: float) -> None:
    height, width = field.shape
    padded, least = np.empty(width + 2 * reach, np.float32), np.empty(width, np.float32)
    padded[:] = np.inf
    own = padded[reach:]
    for row in range(height):
        for column in range(width):
            own[column] = least[column] = field[row, column] * field[row, column]
        for shift in range(1, reach + 1):
            left, right, rise = padded[reach - shift :], padded[reach + shift :], shift * shift
            for column in range(width):
                other = min(left[column], right[column]) + np.float32(rise)
                least[column] = min(least[column], other)
        for column in range(width):
            field[row, column] = (math.sqrt(least[column]) - 0.5) * resolution


@compiled
def _across_all(field: FloatGrid, resolution: float, nearest: FloatGrid) -> None:
    """Uses the lower envelope of parabolas. `nearest`, unless empty, gets the nearest column."""
    height, width = field.shape
    # With its square taken out, each parabola is a line, and the envelope a convex hull.
    apex, lift, one = np.zeros(width), np.zeros(width), np.uint64(1)
    for row in range(height):
        count = top = np.uint64(0)  # unsigned, so numba skips a check
        for column in range(width):
            own = np.float64(field[row, column]) ** 2 + column * column
            while count > one:
                last, before = count - one, count - one - one
                rise = (lift[last] - lift[before]) * (column - apex[last])
                if rise < (own - lift[last]) * (apex[last] - apex[before]):
                    break
                count = last
            apex[count], lift[count], count = column, own, count + one
        for column in range(width):
            least = lift[top] - 2 * column * apex[top]
            while top + one < count:
                onward = lift[top + one] - 2 * column * apex[top + one]
                if onward >= least:
                    break
                top, least = top + one, onward
            field[row, column] = least + column * column
            if len(nearest):
                nearest[row, column] = apex[top]
        for column in range(width):
            field[row, column] = (math.sqrt(field[row, column]) - 0.5) * resolution


@inner
def value_at(field: FloatGrid, x: float, y: float) -> float:
    """The value of the cell at x and y in cells; inf beyond the edge."""
    row, column = math.floor(y + 0.5), math.floor(x + 0.5)
    inside = 0 <= row < field.shape[0] and 0 <= column < field.shape[1]
    return float(field[row, column]) if inside else np.inf


@inner
def sample(field: FloatGrid, x: float, y: float) -> float:
    """Bilinear, at x and y in cells. Beyond the edge the edge's value holds."""
    x, y = min(max(x, 0.0), field.shape[1] - 1.0), min(max(y, 0.0), field.shape[0] - 1.0)
    left, low = int(x), int(y)
    right, high = min(left + 1, field.shape[1] - 1), min(low + 1, field.shape[0] - 1)
    below = field[low, left] + (x - left) * (field[low, right] - field[low, left])
    above = field[high, left] + (x - left) * (field[high, right] - field[high, left])
    return float(below + (y - low) * (above - below))


@compiled
def sample_all(field: FloatGrid, cells: Matrix) -> Floats:
    values = np.empty(len(cells))
    for i in range(len(cells)):
        values[i] = sample(field, cells[i, 0], cells[i, 1])
    return values
