"""The hazard map: a value and an uncertainty in each cell near a reading, and none elsewhere."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hal.compiled import FlagGrid, Floats, Ints, Matrix
from hal.config.hazards import HazardSensor, RadiationSensor
from hal.hazards.log import Readings
from hal.hazards.scale import Band, Levels, bands
from hal.mapping.grid import GridGeometry
from hal.mapping.gridmap import OCCUPIED, SOLID, GridMap

_CELLS_IN_REACH = 6
_MAX_CELLS = 1_000_000
_EDGE_ERROR = 0.5  # uncertainty as a fraction of the value, at the limit of a reading's reach


@dataclass(frozen=True, eq=False)
class HazardSurface:
    grid: GridMap  # the geometry of the two layers, and the walls
    value: Matrix  # [row, column], in the sensor's unit; NaN is unmeasured
    uncertainty: Matrix  # one standard deviation; inf where the sensor was saturated

    @classmethod
    def of(cls, readings: Readings, ground: GridMap, sensor: HazardSensor) -> "HazardSurface":
        """Diffuse the readings from cell to cell, so that they pass round walls only."""
        readings = readings.only(~np.isnan(readings.value))
        grid = _grid_for(readings.points, ground, sensor.reach)
        index = tuple(grid.index(readings.points).T)
        mean, seconds = readings.mean.clip(0), readings.seconds
        if isinstance(sensor, RadiationSensor):
            noise = np.maximum(mean * sensor.cps * seconds, 1.0) / sensor.cps**2
        else:
            noise = (sensor.least_change * seconds) ** 2
        sums = np.zeros((4, *grid.shape))
        for layer, addend in zip(sums, (seconds, mean * seconds, noise), strict=False):
            np.add.at(layer, index, addend)
        np.add.at(sums[3], index, readings.saturated)
        visited = sums[0] > 0
        level = sums[1][visited] / sums[0][visited]
        variance = sums[2][visited] / sums[0][visited] ** 2
        # Each visited cell counts once, however long the robot stood in it.
        layers = np.zeros((5, *grid.shape))
        layers[:, visited] = np.ones_like(level), level, level**2, variance, sums[3][visited] > 0
        steps = min(int(sensor.reach / grid.resolution + 1e-6), _CELLS_IN_REACH)
        passable = (grid.cells < SOLID) | visited
        (weight, first, second, noisy, full), away = _diffuse(layers, passable, steps)
        weight = np.where(weight > 0, weight, np.nan).astype(float)
        value = first / weight
        value[visited] = np.maximum(value[visited], level - 2 * np.sqrt(variance))  # keep peaks
        scatter = np.maximum(second / weight - (first / weight) ** 2, 0.0)
        error = _EDGE_ERROR * value * away / max(steps, 1)
        uncertainty = np.sqrt(scatter + noisy / weight / _CELLS_IN_REACH + error**2)
        return cls(grid, value, np.where(full / weight > 0.5, np.inf, uncertainty))

    def bands(self, levels: Levels) -> Ints:
        """A `Band` for each cell. Green must be two standard deviations below yellow."""
        found = bands(self.value, levels)
        uncertain = self.value + 2 * self.uncertainty >= levels[0]
        found[(found == Band.GREEN) & uncertain] = Band.UNKNOWN
        found[np.isinf(self.uncertainty)] = Band.RED
        return found

    def at(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """The value and the uncertainty under each point; NaN where it is unmeasured."""
        # The edge cells are beyond every reading's reach, so points off the grid get NaN.
        cells = self.grid.nearest_cells(points)
        return self.value[cells], self.uncertainty[cells]

    def gradient(self, x: float, y: float) -> tuple[float, float]:
        """The change per metre along x and y; NaN beside unmeasured ground or a wall."""
        step = self.grid.resolution
        (east, west, north, south), _ = self.at(
            [(x + step, y), (x - step, y), (x, y + step), (x, y - step)]
        )
        return float(east - west) / (2 * step), float(north - south) / (2 * step)


def _grid_for(points: Matrix, ground: GridMap, reach: float) -> GridMap:
    points = points if len(points) else np.zeros((1, 2))
    sides = np.ptp(points, axis=0) + 2 * reach
    cell = max(reach / _CELLS_IN_REACH, math.sqrt(sides.prod() / _MAX_CELLS))
    margin = reach + 2 * cell
    grid = GridGeometry.covering((*points.min(0) - margin, *points.max(0) + margin), cell)
    if cell < ground.resolution:
        return GridMap(ground.layer_on(grid), cell, grid.origin)
    walls = np.zeros(grid.shape, np.int8)
    walls[grid.cells_under(ground.centres_where(ground.cells >= SOLID))] = OCCUPIED
    return GridMap(walls, cell, grid.origin)


def _diffuse(layers: Matrix, passable: FlagGrid, steps: int) -> tuple[Matrix, Matrix]:
    """Diffuse each layer. Also returns the number of steps from each cell to a reading."""
    away = np.zeros(passable.shape)
    for _ in range(steps):
        away += layers[0] == 0
        spread = 2 * layers
        spread[:, 1:] += layers[:, :-1]
        spread[:, :-1] += layers[:, 1:]
        spread[:, :, 1:] += layers[:, :, :-1]
        spread[:, :, :-1] += layers[:, :, 1:]
        layers = spread * passable
    return layers, away
