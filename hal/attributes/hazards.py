"""Every hazard sensor, on one scale."""

import math
from typing import TYPE_CHECKING

from hal.attributes.health import Health
from hal.attributes.payloads import Payloads
from hal.config.hazards import HazardSensor
from hal.config.payloads import Arm
from hal.description import RobotDescription
from hal.errors import RefusedError, suggest
from hal.events import Events
from hal.hazards.channel import HazardChannel
from hal.hazards.scale import Band
from hal.hazards.sources import HazardSource
from hal.readings import Frame
from hal.worker import Worker

if TYPE_CHECKING:
    from hal.mapping.localisation.pose import Localisation

_CALMED = 3.0  # s in a better band before that is news


class Hazards(dict[str, HazardChannel]):
    """By the sensor's name."""

    def __init__(
        self,
        description: RobotDescription,
        localisation: "Localisation",
        health: Health,
        worker: Worker,
        events: Events,
    ) -> None:
        super().__init__(
            (name, HazardChannel(name, sensor, localisation, worker))
            for name, sensor in description.sensors.items()
            if isinstance(sensor, HazardSensor)
        )
        self._localisation, self._health, self._events = localisation, health, events
        self._announced = dict.fromkeys(self, (Band.GREEN, 0.0))  # and when it was last that bad

    @property
    def band(self) -> Band:
        """The worst now. It is green only if every sensor works and says so."""
        return max((channel.band for channel in self.values()), default=Band.UNKNOWN)

    @property
    def severity(self) -> float:
        """The worst now on the shared scale; NaN where `band` is unknown."""
        if self.band is Band.UNKNOWN:
            return math.nan
        return max(c.severity for c in self.values() if c.band is not Band.UNKNOWN)

    @property
    def speed_limit(self) -> float:
        """The fastest at which every detector still does its job; inf if any speed will do."""
        return min((channel.sensor.top_speed for channel in self.values()), default=math.inf)

    @property
    def sources(self) -> list[tuple[str, HazardSource]]:
        """Each with its sensor's name."""
        return [(name, source) for name, channel in self.items() for source in channel.sources]

    def find(self, name: str | None = None) -> HazardChannel:
        """The first, if no name is given."""
        if not self:
            raise RefusedError("the robot has no hazard sensor. Add one under 'sensors'.")
        if name is not None and name not in self:
            raise RefusedError(f"the robot has no hazard sensor '{name}'. {suggest(name, self)}")
        return self[name or next(iter(self))]

    def read(self, frame: Frame, payloads: Payloads, distance: float, now: float) -> None:
        for name, channel in self.items():
            carrier, arm = self._localisation.pose, payloads.get(channel.sensor.payload or "")
            if arm and isinstance(arm.model, Arm):
                carrier = carrier.compose(arm.model.elbow_and_tip(arm.joints)[1])
            place = carrier.compose(channel.sensor.pose)
            channel.update(frame.readings.get(name), place, distance, now)
            if channel.fault:
                self._health.report(name, channel.fault)
            else:
                self._health.clear(name)
                if name in frame.readings:
                    self._announce(channel, now)

    def _announce(self, channel: HazardChannel, now: float) -> None:
        (said, at), band = self._announced[channel.name], channel.band
        if band is Band.UNKNOWN or (band < said and now - at < _CALMED):
            return
        self._announced[channel.name] = band, now
        if band is not said:
            reading = f"{channel.value:.4g} {channel.sensor.unit}"
            self._events.add("hazard", f"'{channel.name}' is {band}: {reading}")
