"""The surfaces of a few keyframes, merged and indexed for nearest-neighbour look-ups."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal.compiled import Ints, Matrix, compiled, inner
from hal.mapping.slam.surfaces import COLUMNS, NORMAL_X, NORMAL_Y, TRUST, X, Y

REACH = 6.0  # cells: no match is farther than this
_SIDE = 64  # buckets per side; the hash table wraps, so it covers any extent
_ALIKE = 0.5  # the least cosine between normals that match; keeps the two faces of a wall apart
_SAME = 0.8  # cells between points that are merged

_Rows = Annotated[NDArray[np.int64], "int64[::1]"]


class Submap(NamedTuple):
    # Inside a named tuple, numba needs each array's exact layout.
    surfaces: Annotated[NDArray[np.float64], "float64[:, ::1]"]
    heads: _Rows  # for each bucket, a row in it or -1
    links: _Rows  # for each row, the next in its bucket or -1
    cell: float  # m


def build_submap(views: list[Matrix], cell: float) -> Submap:
    """Merge sets of surfaces that are given in one frame."""
    surfaces = np.concatenate([np.empty((0, COLUMNS)), *views])
    ends = np.cumsum([len(view) for view in views], dtype=np.int64)
    heads, links = np.full(_SIDE * _SIDE, -1), np.full(len(surfaces), -1)
    count = _merge(Submap(surfaces, heads, links, cell), ends)
    return Submap(surfaces[:count], heads, links[:count], cell)


@inner
def nearest(submap: Submap, x: float, y: float, nx: float, ny: float, reach: float) -> int:
    """The row of the nearest surface point with a similar normal, or -1."""
    surfaces, heads, links, cell = submap
    scale = 1 / (REACH * cell)
    best, least = -1, reach * reach
    for i in range(math.floor((x - reach) * scale), math.floor((x + reach) * scale) + 1):
        for j in range(math.floor((y - reach) * scale), math.floor((y + reach) * scale) + 1):
            row = heads[i % _SIDE * _SIDE + j % _SIDE]
            while row >= 0:
                squared = (surfaces[row, X] - x) ** 2 + (surfaces[row, Y] - y) ** 2
                alike = surfaces[row, NORMAL_X] * nx + surfaces[row, NORMAL_Y] * ny
                if squared < least and alike > _ALIKE:
                    best, least = row, squared
                row = links[row]
    return best


@compiled
def _merge(submap: Submap, ends: Ints) -> int:
    """Index the rows, averaging duplicates in place. Returns how many rows remain."""
    surfaces, heads, links, cell = submap
    scale = 1 / (REACH * cell)
    counts = np.ones(len(surfaces))
    count = start = 0
    for end in ends:
        earlier = count
        for row in range(start, end):
            x, y = surfaces[row, X], surfaces[row, Y]
            nx, ny = surfaces[row, NORMAL_X], surfaces[row, NORMAL_Y]
            same = nearest(submap, x, y, nx, ny, _SAME * cell) if earlier else -1
            if 0 <= same < earlier:
                counts[same] += 1
                surfaces[same, X] += (x - surfaces[same, X]) / counts[same]
                surfaces[same, Y] += (y - surfaces[same, Y]) / counts[same]
                surfaces[same, TRUST] = 1.0
                continue
            for column in range(COLUMNS):
                surfaces[count, column] = surfaces[row, column]
            bucket = math.floor(x * scale) % _SIDE * _SIDE + math.floor(y * scale) % _SIDE
            links[count], heads[bucket] = heads[bucket], count
            count += 1
        start = end
    return count
