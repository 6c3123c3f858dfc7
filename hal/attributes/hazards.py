"""All hazard sensors, on a common severity scale."""

import math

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
from hal.mapping.localisation.pose import Localisation
from hal.readings import Frame
from hal.worker import Worker

_HOLD_TIME = 3.0  # s in a lower band before the improvement is reported


class Hazards(dict[str, HazardChannel]):
    """The hazard channels, by sensor name."""

    def __init__(
        self,
        description: RobotDescription,
        localisation: Localisation,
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
        """The worst current band. It is green only if every sensor works and reads green."""
        return max((channel.band for channel in self.values()), default=Band.UNKNOWN)

    @property
    def severity(self) -> float:
        """The worst current severity on the shared scale; NaN while `band` is unknown."""
        if self.band is Band.UNKNOWN:
            return math.nan
        return max(c.severity for c in self.values() if c.band is not Band.UNKNOWN)

    @property
    def speed_limit(self) -> float:
        """The highest speed at which every detector still works; inf if there is no limit."""
        return min((channel.sensor.top_speed for channel in self.values()), default=math.inf)

    @property
    def sources(self) -> list[tuple[str, HazardSource]]:
        """Every confirmed source, with its sensor's name."""
        return [(name, source) for name, channel in self.items() for source in channel.sources]

    def find(self, name: str | None = None) -> HazardChannel:
        """Look up a channel by name. With no name, return the first."""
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
        (reported, at), band = self._announced[channel.name], channel.band
        if band is Band.UNKNOWN or (band < reported and now - at < _HOLD_TIME):
            return
        self._announced[channel.name] = band, now
        if band is not reported:
            reading = f"{channel.value:.4g} {channel.sensor.unit}"
            self._events.add("hazard", f"'{channel.name}' is {band}: {reading}")
