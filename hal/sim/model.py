"""The base of every simulated sensor."""

from typing import Generic, TypeVar

import numpy as np

from hal import device_settings as described
from hal.readings import Reading
from hal.sim.body import Body
from hal.sim.world import World

Settings = TypeVar("Settings", bound=described.Sensor)


class Model(Generic[Settings]):
    def __init__(self, settings: Settings, world: World, random: np.random.Generator) -> None:
        self.settings, self.world, self.random = settings, world, random
        self.mount = settings.pose
        self.prepare()

    def prepare(self) -> None:
        """Draw or work out whatever lasts for the whole run."""

    def measure(self, body: Body, time: float, elapsed: float) -> Reading | None:
        raise NotImplementedError

    def invalid(self) -> Reading | None:
        """What it gives when broken. Most kinds have no invalid reading, and say nothing."""
        return None
