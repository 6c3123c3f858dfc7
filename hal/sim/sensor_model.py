"""The base of every simulated sensor."""

from typing import Generic, TypeVar

import numpy as np

from hal.config import devices as config
from hal.config.runtime import SimulationSettings
from hal.geometry import Pose
from hal.readings import Reading
from hal.sim.body import SimBody
from hal.sim.world import World

ConfigT = TypeVar("ConfigT", bound=config.Sensor)


class SensorModel(Generic[ConfigT]):
    def __init__(
        self,
        settings: ConfigT,
        simulation: SimulationSettings,
        world: World,
        random: np.random.Generator,
    ) -> None:
        self.settings, self.simulation = settings, simulation
        self.world, self.random = world, random
        self.mount = settings.pose
        self.delay = settings.latency  # s from a measurement to its arrival
        self.prepare()

    def prepare(self) -> None:
        """Set up whatever is constant for the whole run, such as a random bias."""

    def follow(self, body: SimBody, before: Pose, start: float, end: float) -> None:
        """Called after the body moves from `before`. For a sensor that measures over time."""

    def measure(self, body: SimBody, time: float, elapsed: float) -> Reading | None:
        raise NotImplementedError

    def invalid(self) -> Reading | None:
        """The reading when broken. Most sensor types have no invalid reading, and give None."""
        return None
