"""A map drawn after the fact, in which every scan has an equal vote.

The robot's own grid believes what it saw last, as it must to avoid things. A map to keep should
leave out the person who walked by.
"""

import math

import numpy as np

from hal.compiled import FloatGrid, Floats, compiled
from hal.geometry import Pose
from hal.mapping.gridmap import FREE, OCCUPIED, UNKNOWN, GridMap
from hal.readings import Scan

_HIT = 6.283  # passes that one hit outvotes; not whole, so that a seen cell never sums to zero
_CLEARING = 4.0  # m that a beam with no return clears: glass and dark surfaces give none too


def reach_of(scan: Scan) -> float:
    """How far from the laser a scan can mark the map."""
    return float(np.max(scan.ranges, where=np.isfinite(scan.ranges), initial=_CLEARING))


class Tally:
    def __init__(self, low: Floats, high: Floats, resolution: float) -> None:
        """`low` and `high` are the corners of a box round all that will be drawn."""
        self._resolution = resolution
        self._corner = (np.floor(low / resolution) - 1) * resolution
        columns, rows = np.ceil((high - self._corner) / resolution).astype(int) + 1
        self._votes = np.zeros((rows, columns), np.float32)  # for an obstacle, less those against

    def add(self, sensor: Pose, scan: Scan) -> None:
        x, y = (sensor[:2] - self._corner) / self._resolution
        clearing = min(_CLEARING, scan.range_max) / self._resolution
        _vote(self._votes, x, y, sensor.yaw + scan.angles, scan.ranges / self._resolution, clearing)

    def grid(self) -> GridMap:
        """The part that has been seen."""
        rows, columns = (np.flatnonzero(self._votes.any(axis=axis)) for axis in (1, 0))
        votes = self._votes[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        cells = np.full(votes.shape, UNKNOWN, np.int8)
        cells[votes < 0], cells[votes > 0] = FREE, OCCUPIED
        x, y = (self._corner + self._resolution * np.array([columns[0], rows[0]])).tolist()
        return GridMap(cells, self._resolution, Pose(x, y))


@compiled
def _vote(
    votes: FloatGrid, x: float, y: float, angles: Floats, ranges: Floats, clearing: float
) -> None:
    """Lengths are in cells."""
    for beam in range(len(ranges)):
        if math.isnan(ranges[beam]):
            continue
        cos, sin, hit = math.cos(angles[beam]), math.sin(angles[beam]), ranges[beam] < np.inf
        for step in range(int(ranges[beam] - 0.5 if hit else clearing)):
            votes[int(y + step * sin), int(x + step * cos)] -= 1
        if hit:
            votes[int(y + ranges[beam] * sin), int(x + ranges[beam] * cos)] += _HIT
