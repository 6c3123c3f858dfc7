"""Exact distance transforms. Unlike scipy's they free the GIL."""

import math

import numpy as np

from hal.compiled import FlagGrid, FloatGrid, compiled

_NEAR = 40  # cells, up to which trying every column is the quicker way


def clearances(blocked: FlagGrid, resolution: float, reach: float = math.inf) -> FloatGrid:
    """From each cell's middle to the nearest blocked cell. Beyond `reach` it may be overstated."""
    field, cells = np.empty(blocked.shape, np.float32), reach / resolution + 0.5
    _along_columns(blocked, field)
    if cells <= _NEAR:
        _across_near(field, math.ceil(cells), resolution)
    else:
        _across_all(field, resolution)
    return field


@compiled
def _along_columns(blocked: FlagGrid, field: FloatGrid) -> None:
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
def _across_all(field: FloatGrid, resolution: float) -> None:
    """By envelopes of parabolas."""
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
        for column in range(width):
            field[row, column] = (math.sqrt(field[row, column]) - 0.5) * resolution
