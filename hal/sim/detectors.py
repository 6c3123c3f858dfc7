"""Simulated hazard sensors."""

import math
from typing import TypeVar

import numpy as np

from hal.compiled import Floats
from hal.config import hazards as config
from hal.readings import Counts, Measure, Reading
from hal.sim.body import SimBody
from hal.sim.plume import Plume
from hal.sim.sensor_model import SensorModel
from hal.sim.shielding import Shielding

_SCINTILLATOR = 100.0  # cps per uSv/h, for a counter whose file gives no sensitivity
_NEAREST = 0.05  # m: no source is a point

ConfigT = TypeVar("ConfigT", bound=config.Detector)


class SimDetector(SensorModel[ConfigT]):
    _level: float | None = None

    def truth(self, place: Floats, time: float) -> float:
        """The true level, in the sensor's unit."""
        raise NotImplementedError

    def measure(self, body: SimBody, time: float, elapsed: float) -> Reading:
        truth = self.truth(np.array(body.pose.compose(self.mount)[:2]), time)
        kept = math.exp(-elapsed / self.settings.lag) if self.settings.lag else 0.0
        self._level = truth if self._level is None else truth + kept * (self._level - truth)
        return self.reading(self._level, elapsed)

    def reading(self, level: float, elapsed: float) -> Reading:
        noisy = level + self.random.normal(0.0, self.settings.least_change / 2)
        return Measure(min(max(noisy, 0.0), self.settings.saturation or math.inf))

    def invalid(self) -> Measure:
        return Measure(math.nan)


class SimRadiationSensor(SimDetector[config.RadiationSensor]):
    def prepare(self) -> None:
        sensor, sources = self.settings, self.world.radiation.sources
        self._shielding, self._counts = Shielding(self.world), sensor.unit in ("cps", "cpm")
        self._places = np.array([source.at for source in sources], float).reshape(-1, 2)
        self._strengths = np.array([source.strength for source in sources])
        self._rises = np.array([source.height - sensor.height for source in sources])
        dose_rate = 1.0 if sensor.unit == "uSv/h" else 1e-3
        count_rate = (sensor.sensitivity or _SCINTILLATOR) / sensor.cps
        self._scale = count_rate if self._counts else dose_rate

    def truth(self, place: Floats, time: float) -> float:
        radiation, added = self.world.radiation, 0.0
        if radiation.sources:
            rays = self._places, np.full(self._places.shape, place)
            halvings = self._shielding.wall_depth(*rays) / radiation.wall_halving
            halvings += self._shielding.furniture_depth(*rays) / radiation.furniture_halving
            squared = np.sum((self._places - place) ** 2, axis=1) + self._rises**2
            added = float(self._strengths @ (0.5**halvings / np.maximum(squared, _NEAREST**2)))
        return self._scale * (radiation.background + added)

    def reading(self, level: float, elapsed: float) -> Reading:
        each = self.settings.cps * elapsed
        counts = float(self.random.poisson(min(level * each, 1e15)))
        full = self.settings.saturation or math.inf
        if self._counts:
            return Counts(min(counts, float(np.ceil(full * each))), elapsed)
        return Measure(min(counts / each, full))


class SimGasSensor(SimDetector[config.GasSensor]):
    def prepare(self) -> None:
        gas, name = self.world.gas, self.settings.gas
        leaks = [leak for leak in gas.leaks if not (leak.gas and name) or leak.gas == name]
        self._plume = Plume(gas, leaks, Shielding(self.world), self.random)

    def truth(self, place: Floats, time: float) -> float:
        return self._plume.at(place, time)


class SimMetalSensor(SimDetector[config.MetalSensor]):
    def truth(self, place: Floats, time: float) -> float:
        """The field falls as the cube on the way out, and again on the way back."""
        return sum(
            metal.strength
            / (1 + (math.dist(metal.at, place) / (metal.depth + self.settings.height)) ** 2) ** 3
            for metal in self.world.metal
        )
