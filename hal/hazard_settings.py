"""Hazard sensors, as a robot file lists them."""

from typing import Literal

from pydantic import Field

from hal.device_settings import Sensor
from hal.files.units import Seconds


class RadiationSensor(Sensor):
    type: Literal["radiation"]
    timeout: Seconds = Field(3.0, gt=0)
    unit: Literal["cps"] = "cps"
    levels: tuple[float, float] = (200.0, 2000.0)
    """Where yellow and red begin."""


class GasSensor(Sensor):
    type: Literal["gas"]
    timeout: Seconds = Field(3.0, gt=0)
    unit: Literal["ppm"] = "ppm"
    levels: tuple[float, float]
    """Where yellow and red begin."""


HazardSensor = RadiationSensor | GasSensor
