"""The base and the sensors, as a robot file lists them."""

import math
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, ModelWrapValidatorHandler, model_validator

from hal.config.drivers import checked_wiring, describe_drivers, wiring_class
from hal.config.wiring import Wiring
from hal.files.settings import Mount, Settings
from hal.files.units import Hertz, Metres, Radians, Seconds
from hal.geometry import Pose


class Device(Settings):
    """Any key that is not a field here is its driver's, and the driver checks it."""

    model_config = ConfigDict(extra="allow", json_schema_extra=describe_drivers)

    driver: str

    @property
    def kind(self) -> str:
        return getattr(self, "type", "base")

    @property
    def wiring(self) -> Wiring:
        return wiring_class(self.driver, self.kind).model_validate(self.model_extra)

    @model_validator(mode="wrap")
    @classmethod
    def _with_its_driver(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        return validate(checked_wiring(cls, given) if isinstance(given, dict) else given)


class Base(Device):
    pass


class Sensor(Device):
    driver: str = "bridge"
    mount: Mount = Pose()
    """x, y and yaw on the body."""
    timeout: Seconds = Field(0.5, gt=0)
    """It is a fault if the newest valid reading is this much older than `latency`."""
    latency: Seconds = Field(0.0, ge=0, le=10)
    """How old a reading is when it arrives, if the sensor does not stamp it."""
    rate: Hertz = Field(20.0, gt=0)
    """Readings a second, in simulation."""

    @property
    def pose(self) -> Pose:
        return Pose(*self.mount)

    @property
    def max_age(self) -> float:
        return self.timeout + self.latency


class Lidar(Sensor):
    """A real lidar's scans are cut to `field_of_view` and `range`. The rest is for simulation."""

    type: Literal["lidar"]
    rate: Hertz = Field(10.0, gt=0)
    """Sweeps a second, in simulation."""
    field_of_view: Radians = Field(math.tau, gt=0, le=math.tau + 1e-3)
    beams: int = Field(720, ge=2, le=10_000)
    range: Metres = Field(10.0, gt=0)
    noise: Metres = Field(0.01, ge=0)


class Sonar(Sensor):
    """A sonar or infrared ranger: the nearest thing within a cone."""

    type: Literal["sonar"]
    field_of_view: Radians = Field(math.radians(30), gt=0, le=math.pi)
    range: Metres = Field(4.0, gt=0)
    noise: Metres = Field(0.01, ge=0)


class Bumper(Sensor):
    """It feels the part of the outline that lies within 90 degrees of its mount's yaw."""

    type: Literal["bumper"]


class DropSensor(Sensor):
    """Its mount is the spot of floor that it watches."""

    type: Literal["drop"]


class Imu(Sensor):
    type: Literal["imu"]
    compass: bool = False
    """Whether it reports a true heading."""


class Gps(Sensor):
    type: Literal["gps"]
    timeout: Seconds = Field(3.0, gt=0)
    rate: Hertz = Field(5.0, gt=0)
    noise: Metres = Field(0.5, gt=0)
    """One standard deviation, in simulation."""
