"""The offline map, in which every scan has an equal vote.

The live grid favours the latest scans, as obstacle avoidance needs. A saved map should instead
leave out a person who walked past.
"""

import numpy as np

from hal.compiled import ByteGrid, FloatGrid
from hal.mapping.grid import Box
from hal.mapping.occupancy import FlatIndices, OccupancyGrid
from hal.readings import Scan

_HIT = 6.283  # passes that one hit cancels; fractional, so that an observed cell never sums to zero
_CLEARING = 4.0  # m that a beam with no return clears: it may have hit glass or a dark surface


def reach_of(scan: Scan) -> float:
    """How far from the laser a scan can change the map."""
    return float(np.max(scan.ranges, where=np.isfinite(scan.ranges), initial=_CLEARING))


class VotingGrid(OccupancyGrid):
    """Its evidence is the votes for an obstacle minus those against, with no clamping."""

    def __init__(self, box: Box, resolution: float) -> None:
        """`box` must hold every scan, so that the grid never has to drop a part to grow."""
        super().__init__(resolution)
        self._evidence, self._clearing = np.zeros((0, 0), np.float32), _CLEARING
        self._cover(box)

    def _update(self, cells: FlatIndices, hits: int) -> None:
        np.add.at(self._evidence.ravel(), cells[:hits], np.float32(_HIT))
        np.add.at(self._evidence.ravel(), cells[hits:], np.float32(-1))

    def _occupancy(self, evidence: FloatGrid) -> ByteGrid:
        return super()._occupancy(np.sign(evidence).astype(np.int8))
