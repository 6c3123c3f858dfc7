"""Compares a scan with the map, and gathers the returns that the map does not explain."""

import math
from typing import NamedTuple

import numpy as np

from behaviors.planning.frontiers import unseen
from hal.compiled import Floats, Ints, Matrix
from hal.geometry import Pose
from hal.mapping.distance import clearances, sample_all
from hal.mapping.gridmap import SOLID, GridMap
from hal.readings import Scan

_CELLS_OF_DOUBT = 3.0  # how far a wall may seem to stand from where the map has it
_HEADING_DOUBT = 0.02  # rad, which adds to that with range
_STRIDE = 0.35  # m: returns this close are one thing, as a walker's two legs are
_FEWEST_RETURNS = 3


class Blob(NamedTuple):
    centre: Floats
    radius: float
    away: Floats  # the line of sight, as a unit vector
    new: bool  # whether it stands on floor that was seen to be free
    whole: bool  # whether it stands clear, with a view past both its sides
    points: Matrix


class Background:
    """The map as it was, with each cell's distance from obstacles and from unseen ground."""

    def __init__(self, grid: GridMap) -> None:
        self.grid, solid = grid, grid.cells >= SOLID
        self._to_solid = clearances(solid, grid.resolution)
        self._to_not_free = clearances(solid | unseen(grid), grid.resolution)

    def blobs(self, sensor: Pose, scan: Scan) -> list[Blob]:
        """Each run of returns that is no part of a mapped obstacle."""
        hit = np.isfinite(scan.ranges)
        points, ranges = scan.points(sensor), scan.ranges[hit]
        doubt = _CELLS_OF_DOUBT * self.grid.resolution + _HEADING_DOUBT * ranges
        cells = self.grid.to_cells(points)
        new = sample_all(self._to_not_free, cells) > doubt
        loose = np.flatnonzero(sample_all(self._to_solid, cells) > doubt / 2)
        valid = scan.ranges[~np.isnan(scan.ranges)]
        beams = np.flatnonzero(np.isfinite(valid))
        if (len(scan.ranges) + 2) * abs(scan.angle_increment) < math.tau:
            valid = np.append(valid, 0.0)  # there is no view past either end of the sweep
        found = []
        for run in _runs(points, loose):
            before, after = beams[run[0]] - 1, (beams[run[-1]] + 1) % len(valid)
            whole = min(valid[before], valid[after]) > ranges[run].min() + _STRIDE
            is_new = np.count_nonzero(new[run]) >= max(_FEWEST_RETURNS, len(run) / 3)
            disc = _disc(points[run], sensor, abs(scan.angle_increment))
            found.append(Blob(*disc, bool(is_new), bool(whole), points[run]))
        return found


def _runs(points: Matrix, rows: Ints) -> list[Ints]:
    breaks = np.flatnonzero(np.hypot(*np.diff(points[rows], axis=0).T) > _STRIDE) + 1
    runs = np.split(rows, breaks)
    if len(runs) > 1 and np.hypot(*(points[rows[0]] - points[rows[-1]])) <= _STRIDE:
        runs = [np.concatenate([runs[-1], runs[0]]), *runs[1:-1]]  # across an all-round seam
    return [run for run in runs if len(run) >= _FEWEST_RETURNS]


def _disc(points: Matrix, sensor: Pose, beam_angle: float) -> tuple[Floats, float, Floats]:
    """A scan shows only the near side, which on average is a quarter of pi radii too near."""
    middle = points.mean(axis=0)
    distance = max(sensor.distance_to(*middle), 1e-6)
    away = (middle - sensor[:2]) / distance
    radius = float(np.ptp(points @ (-away[1], away[0])) + beam_angle * distance) / 2
    return middle + away * np.pi / 4 * min(radius, _STRIDE), radius, away
