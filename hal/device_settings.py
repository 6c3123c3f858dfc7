"""The base and the sensors, as a robot file lists them."""

import math
from typing import Literal

from pydantic import Field, field_validator

from hal.files.settings import Mount, Settings
from hal.files.units import Hertz, Metres, Radians, Seconds
from hal.geometry import Pose


class Base(Settings):
    driver: Literal["bridge"]
    address: str = "127.0.0.1:5555"

    @field_validator("address")
    @classmethod
    def _has_a_port(cls, address: str) -> str:
        host, _, port = address.rpartition(":")
        if not host or not port.isdecimal() or not 0 < int(port) < 65536:
            raise ValueError(f"'{address}' is not host:port; expected the like of 127.0.0.1:5555")
        return address


class Sensor(Settings):
    driver: Literal["bridge"] = "bridge"
    mount: Mount = Pose()
    """x, y and yaw on the body."""
    timeout: Seconds = Field(0.5, gt=0)
    """Silence or nonsense for this long is a fault."""
    rate: Hertz = Field(20.0, gt=0)
    """Readings a second, in simulation."""

    @property
    def pose(self) -> Pose:
        return Pose(*self.mount)


class Lidar(Sensor):
    """A real lidar's geometry comes with each scan. These settings are for simulation."""

    type: Literal["lidar"]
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
    """Whether it reports a true heading, in simulation."""


class Gps(Sensor):
    type: Literal["gps"]
    timeout: Seconds = Field(3.0, gt=0)
    rate: Hertz = Field(5.0, gt=0)
    noise: Metres = Field(0.5, gt=0)
    """One standard deviation, in simulation."""
