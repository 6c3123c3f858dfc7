"""The occupancy grid that scans fill in. It grows as needed."""

import math

import numpy as np

from hal.compiled import ByteGrid, Floats, compiled
from hal.geometry import Pose
from hal.mapping.gridmap import FREE, MAX_CELLS, OCCUPIED, SOLID, UNKNOWN, GridMap
from hal.readings import Scan

# Evidence is clamped log-odds in small integers: above zero is an obstacle, zero is never seen.
_HIT, _MISS, _MOST, _LEAST = 9, 2, 40, -8
_CLEARING_CELLS = 160  # a beam with no return clears no farther: a dark surface also gives none
_GROWTH_CELLS = 128


class OccupancyGrid:
    def __init__(self, resolution: float) -> None:
        self.resolution = resolution
        self._extent: tuple[float, float, float, float] | None = None
        self._evidence: ByteGrid = np.zeros((0, 0), np.int8)
        self._first = 0, 0  # element [0, 0]'s row and column, counted from the frame's origin

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, bottom, right and top of a box round every obstacle. Unlike `bounds` it is free."""
        return self._extent or (0.0, 0.0, 0.0, 0.0)

    def integrate(self, sensor: Pose, scan: Scan) -> None:
        """Add a scan taken by a sensor at this pose."""
        clearing = min(scan.range_max, _CLEARING_CELLS * self.resolution)
        reach = np.max(scan.ranges, where=np.isfinite(scan.ranges), initial=clearing)
        self._cover(sensor.x - reach, sensor.y - reach, sensor.x + reach, sensor.y + reach)
        box = _trace(
            self._evidence,
            sensor.x / self.resolution - self._first[1],
            sensor.y / self.resolution - self._first[0],
            sensor.yaw + scan.angle_min,
            scan.angle_increment,
            scan.ranges / self.resolution,
            clearing / self.resolution,
        )
        self._include(
            *((edge + self._first[1 - k % 2]) * self.resolution for k, edge in enumerate(box))
        )

    def adopt(self, prior: GridMap) -> None:
        """Take a map as what is known so far. Scans can still overrule it."""
        box = *prior.corners.min(axis=0), *prior.corners.max(axis=0)
        self._cover(*box)
        self._include(*box)
        origin = Pose(self._first[1] * self.resolution, self._first[0] * self.resolution)
        cells = prior.resampled(origin, self._evidence.shape, self.resolution).cells
        self._evidence[cells != UNKNOWN] = _LEAST
        self._evidence[cells >= SOLID] = _MOST

    def copy(self) -> "OccupancyGrid":
        twin = OccupancyGrid(self.resolution)
        twin._evidence, twin._first = self._evidence.copy(), self._first
        twin._extent = self._extent
        return twin

    def window(self, left: float, bottom: float, right: float, top: float) -> GridMap:
        """A copy of a rectangle, which may reach beyond what has been seen."""
        first, shape = self._span(left, bottom, right, top)
        cells = self._cut(first, shape)
        _judge(cells)
        origin = Pose(first[1] * self.resolution, first[0] * self.resolution)
        return GridMap(cells, self.resolution, origin)

    def bounds(self) -> tuple[float, float, float, float] | None:
        """Left, bottom, right and top of all that has been seen."""
        rows, columns = (np.flatnonzero(self._evidence.any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            return None
        bottom, top = (rows[[0, -1]] + self._first[0] + 0.5) * self.resolution
        left, right = (columns[[0, -1]] + self._first[1] + 0.5) * self.resolution
        return left, bottom, right, top

    def snapshot(self) -> GridMap:
        """A copy of all that has been seen."""
        return self.window(*(self.bounds() or (0.0, 0.0, 0.0, 0.0)))

    def _include(self, left: float, bottom: float, right: float, top: float) -> None:
        old = self._extent or (left, bottom, right, top)
        self._extent = min(old[0], left), min(old[1], bottom), max(old[2], right), max(old[3], top)

    def _span(
        self, left: float, bottom: float, right: float, top: float
    ) -> tuple[tuple[int, int], tuple[int, int]]:
        column, row, last_column, last_row = (
            math.floor(edge / self.resolution) for edge in (left, bottom, right, top)
        )
        return (row, column), (last_row - row + 1, last_column - column + 1)

    def _cut(self, first: tuple[int, int], shape: tuple[int, int]) -> ByteGrid:
        cut = np.zeros(shape, np.int8)
        low = np.maximum(first, self._first)
        high = np.minimum(np.add(first, shape), np.add(self._first, self._evidence.shape))
        if (high > low).all():
            source = tuple(map(slice, low - self._first, high - self._first))
            cut[tuple(map(slice, low - first, high - first))] = self._evidence[source]
        return cut

    def _cover(self, left: float, bottom: float, right: float, top: float) -> None:
        first, shape = self._span(left, bottom, right, top)
        held = self._evidence.shape
        if all(0 < first[k] - self._first[k] < held[k] - shape[k] for k in (0, 1)):
            return
        low, high = np.subtract(first, _GROWTH_CELLS), np.add(first, shape) + _GROWTH_CELLS
        if self._evidence.size:
            room = (math.isqrt(MAX_CELLS) - (high - low)).clip(0) // 2
            near_low, near_high = low - room, high + room
            low, high = np.minimum(low, self._first), np.maximum(high, np.add(self._first, held))
            if np.prod(high - low) > MAX_CELLS:  # forget the far side rather than run out of memory
                low, high = np.maximum(low, near_low), np.minimum(high, near_high)
        first = int(low[0]), int(low[1])
        self._evidence = self._cut(first, (int(high[0] - low[0]), int(high[1] - low[1])))
        self._first = first


@compiled
def _judge(cells: ByteGrid) -> None:
    """Turn evidence into a map's values, in place."""
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            evidence = cells[row, column]
            cells[row, column] = OCCUPIED if evidence > 0 else FREE if evidence else UNKNOWN


@compiled
def _trace(
    evidence: ByteGrid,
    x: float,
    y: float,
    first_angle: float,
    increment: float,
    ranges: Floats,
    clearing: float,
) -> tuple[float, float, float, float]:
    """Each cell changes once a scan, and a hit outranks a pass.

    Lengths are in cells. Returns the box round the sensor and its hits.
    """
    left, bottom, right, top = x, y, x, y
    width = evidence.shape[1]
    cells = evidence.ravel()
    most = 0.0
    for length in ranges:
        most += 1 + (length if math.isfinite(length) else clearing)
    touched = np.empty(int(most), np.uint32)  # unsigned, so numba skips a check
    count = 0
    # A touched cell is tagged by moving its value out of the ordinary range.
    tag = _MOST - _LEAST + 1
    for beam in range(len(ranges)):
        if math.isfinite(ranges[beam]):
            angle = first_angle + beam * increment
            row, column = y + ranges[beam] * math.sin(angle), x + ranges[beam] * math.cos(angle)
            left, right = min(left, column), max(right, column)
            bottom, top = min(bottom, row), max(top, row)
            cell = np.uint32(int(row) * width + int(column))
            if cells[cell] <= _MOST:
                cells[cell] = min(cells[cell] + _HIT, _MOST) + tag
                touched[count] = cell
                count += 1
    for beam in range(len(ranges)):
        if math.isnan(ranges[beam]):
            continue
        angle = first_angle + beam * increment
        cos, sin = math.cos(angle), math.sin(angle)
        for step in range(int(ranges[beam] - 0.5 if math.isfinite(ranges[beam]) else clearing)):
            cell = np.uint32(int(y + step * sin) * width + int(x + step * cos))
            if _LEAST < cells[cell] <= _MOST:
                cells[cell] = max(cells[cell] - _MISS, _LEAST) + tag
                touched[count] = cell
                count += 1
    for cell in touched[:count]:
        cells[cell] = (cells[cell] - tag) or -1
    return left, bottom, right, top
