"""How far a hazard sensor sees, and so what ground a search has covered."""

import math
from dataclasses import dataclass

import numpy as np

from hal.compiled import FlagGrid
from hal.config.hazards import GasSensor, HazardSensor, RadiationSensor
from hal.geometry import arc_lengths
from hal.hazards.line_of_sight import in_view
from hal.hazards.log import Readings
from hal.hazards.model import FALLOFF, HEIGHT, Physics
from hal.mapping.gridmap import GridMap

_DEVIATIONS = 12.0  # of the noise: what it takes to be sure of a source while looking everywhere
_LEAST_BACKGROUND = 1.5  # cps: below it, what counts is the number of counts and not their noise
_USUAL_RANGE = {"radiation": 4.0, "gas": 1.5, "metal": 1.0}  # times the sensor's reach
_FARTHEST = 20.0  # the same


@dataclass(frozen=True)
class Detection:
    sensor: HazardSensor
    background: float
    speed: float

    def weakest(self, distance: float) -> float:
        """The strength of a source that is sure to be noticed by passing this far from it."""
        sensor = self.sensor
        if isinstance(sensor, RadiationSensor):
            background = max(self.background * sensor.cps, _LEAST_BACKGROUND)
            noise = math.sqrt(background * self.speed / distance + (background / 30) ** 2)
            noise /= sensor.cps
        else:
            noise = sensor.least_change * (2 if isinstance(sensor, GasSensor) else 1)
        physics = Physics.of(sensor)
        height, falloff = math.exp(physics.typical[0]), math.exp(physics.typical[FALLOFF - HEIGHT])
        fading = math.hypot(distance, height) / math.hypot(physics.reference, height)
        return float(_DEVIATIONS * noise * fading ** (2 * falloff))

    def range(self, weakest: float | None) -> float:
        """How near it must pass to notice a source of this strength."""
        if weakest is None:
            return _USUAL_RANGE[self.sensor.type] * self.sensor.reach
        ranges = self.sensor.reach * np.geomspace(0.5, _FARTHEST, 60)
        return float(max((r for r in ranges if self.weakest(r) <= weakest), default=ranges[0]))

    def covered(self, floor: GridMap, readings: Readings, distance: float) -> FlagGrid:
        """The floor that was in plain view of a good reading, within a distance."""
        readings = readings.only(~np.isnan(readings.value) & ~readings.saturated)
        if not len(readings.time):
            return np.zeros(floor.shape, bool)
        stations = arc_lengths(readings.points) // min(distance / 4, 4 * self.sensor.reach)
        readings = readings.only(np.diff(stations, append=np.inf) > 0)
        ranges = np.full(len(readings.time), distance)
        if isinstance(self.sensor, RadiationSensor):  # one source's glare hides another
            glare = np.maximum(readings.value / max(self.background, 1e-9) / 2, 1.0)
            ranges *= np.maximum(glare ** (-1 / 3), 0.6)
        return in_view(floor, readings.points, ranges)
