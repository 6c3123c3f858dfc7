import math

import numpy as np

from hal.geometry import Pose
from hal.mapping.gridmap import FREE, OCCUPIED, UNKNOWN
from hal.mapping.occupancy import OccupancyGrid
from hal.readings import Scan


def scan(grid, distance, x=0.0, times=1):
    for _ in range(times):
        grid.integrate(Pose(x, 0.02), Scan.classify(0.0, 0.001, 0.05, 30.0, np.full(3, distance)))


def at(grid, *xs):
    return grid.snapshot().at([[x, 0.02] for x in xs]).tolist()


def test_the_grid_grows_to_hold_distant_scans():
    grid = OccupancyGrid(0.05)
    scan(grid, 2.02)
    scan(grid, 2.02, x=-300.0)
    assert at(grid, 1, 2.02, 3, -297.98) == [FREE, OCCUPIED, UNKNOWN, OCCUPIED]


def test_no_return_clears_a_bounded_range_and_an_invalid_beam_clears_nothing():
    grid = OccupancyGrid(0.05)
    scan(grid, 2.02)
    scan(grid, math.nan, times=30)
    scan(grid, 0.0, times=30)
    assert at(grid, 2.02) == [OCCUPIED]
    scan(grid, math.inf, times=30)
    assert at(grid, 2.02, 20) == [FREE, UNKNOWN]
