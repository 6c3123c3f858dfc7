"""Compares a scan with the map, and clusters the returns that the map does not explain."""

import math
from typing import NamedTuple

import numpy as np

from behaviors.planning.frontiers import unseen
from hal.compiled import Ints, Matrix
from hal.geometry import Pose
from hal.mapping.distance import clearances, sample_all
from hal.mapping.gridmap import SOLID, GridMap
from hal.perception.scans import PlacedScan
from hal.perception.segments import Segment

_POSITION_ERROR = 3.0  # cells by which a wall may appear displaced from its mapped position
_HEADING_ERROR = 0.02  # rad, which adds a displacement in proportion to range
_CLUSTER_GAP = 0.35  # m: returns this close belong to one object, such as a person's two legs
_MIN_RETURNS = 3


class Blob(NamedTuple):
    segment: Segment  # in the odometry frame
    new: bool  # whether it is on floor that the map shows as free


class Background:
    """A map snapshot, with each cell's distance from obstacles and from unknown space."""

    def __init__(self, grid: GridMap) -> None:
        self.grid, solid = grid, grid.cells >= SOLID
        self._to_solid = clearances(solid, grid.resolution)
        self._to_not_free = clearances(solid | unseen(grid), grid.resolution)

    def blobs(self, placed: PlacedScan, to_map: Pose) -> list[Blob]:
        """The clusters of consecutive returns that do not belong to a mapped obstacle.

        `to_map` is the odometry frame, in the map frame.
        """
        scan, sensor = placed.scan, placed.sensor
        hit = np.isfinite(scan.ranges)
        points, ranges = scan.points(sensor), scan.ranges[hit]
        error = _POSITION_ERROR * self.grid.resolution + _HEADING_ERROR * ranges
        cells = self.grid.to_cells(to_map.to_parent(points))
        new = sample_all(self._to_not_free, cells) > error
        unmapped = np.flatnonzero(sample_all(self._to_solid, cells) > error / 2)
        valid = scan.ranges[~np.isnan(scan.ranges)]
        beams = np.flatnonzero(np.isfinite(valid))
        if (len(scan.ranges) + 2) * abs(scan.angle_increment) < math.tau:
            valid = np.append(valid, 0.0)  # nothing is visible past either end of the scan
        found = []
        for run in _clusters(points, unmapped):
            before, after = beams[run[0]] - 1, (beams[run[-1]] + 1) % len(valid)
            whole = min(valid[before], valid[after]) > ranges[run].min() + _CLUSTER_GAP
            is_new = np.count_nonzero(new[run]) >= max(_MIN_RETURNS, len(run) / 3)
            segment = Segment.of(points[run], sensor, abs(scan.angle_increment), bool(whole))
            found.append(Blob(segment, bool(is_new)))
        return found


def _clusters(points: Matrix, rows: Ints) -> list[Ints]:
    breaks = np.flatnonzero(np.hypot(*np.diff(points[rows], axis=0).T) > _CLUSTER_GAP) + 1
    runs = np.split(rows, breaks)
    if len(runs) > 1 and np.hypot(*(points[rows[0]] - points[rows[-1]])) <= _CLUSTER_GAP:
        runs = [np.concatenate([runs[-1], runs[0]]), *runs[1:-1]]  # a 360° scan wraps round
    return [run for run in runs if len(run) >= _MIN_RETURNS]
