"""The base of every simulated sensor."""

from typing import Generic, TypeVar

import numpy as np

from hal.config import devices as described
from hal.config.runtime import SimulationSettings
from hal.geometry import Pose
from hal.readings import Reading
from hal.sim.body import SimBody
from hal.sim.world import World

Settings = TypeVar("Settings", bound=described.Sensor)


class SensorModel(Generic[Settings]):
    def __init__(
        self,
        settings: Settings,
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
        """Draw or work out whatever lasts for the whole run."""

    def follow(self, body: SimBody, before: Pose, start: float, end: float) -> None:
        """The body has moved from `before` over this time. For a sensor that takes time."""

    def measure(self, body: SimBody, time: float, elapsed: float) -> Reading | None:
        raise NotImplementedError

    def invalid(self) -> Reading | None:
        """What it gives when broken. Most kinds have no invalid reading, and say nothing."""
        return None
