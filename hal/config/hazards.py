"""Hazard sensors, as a robot file lists them."""

import math
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from hal.config.devices import Sensor
from hal.files.units import Hertz, Metres, Number, Seconds, Speed

# In ppm: NIOSH's limit for a shift or its ceiling, and what it holds to be immediately dangerous.
_GAS_LEVELS = {"Cl2": (0.5, 10.0), "NH3": (25.0, 300.0), "CO": (35.0, 1200.0), "H2S": (10.0, 100.0)}
_PER_PPM = {"ppm": 1.0, "ppb": 1000.0, "%vol": 1e-4}
_PERIMETERS = 100.0, 100_000.0  # uSv/h: NCRP's outer and inner
_MICROSIEVERTS = {"uSv/h": 1.0, "mSv/h": 1000.0}
_SMALL_TUBE = 2.6  # cps for each uSv/h
_SMEAR = 0.5  # m that a sensor may travel within its lag


def levels_flaw(yellow: float, red: float) -> str:
    """Why these cannot be where yellow and red begin; empty if they can."""
    if 0 < yellow < red < math.inf:
        return ""
    return f"the levels are {yellow:g} and {red:g}; yellow must begin above 0, and red above yellow"


class Detector(Sensor):
    """What every hazard sensor has."""

    unit: str
    levels: tuple[Number, Number]
    """Where yellow and red begin, in `unit`."""
    timeout: Seconds = Field(3.0, gt=0)
    rate: Hertz = Field(10.0, gt=0)
    """Readings a second, in simulation."""
    lag: Seconds = Field(0.0, ge=0, le=120)
    """The time constant of its response."""
    saturation: Number | None = Field(None, gt=0)
    """Its full scale. A reading this high means 'at least', and is a fault."""
    frozen_after: Seconds | None = Field(60.0, gt=0)
    """A reading that stays exactly the same for this long is a fault. Null never is."""
    noise: Number | None = Field(None, gt=0)
    """The least change that it shows, if it does not count; a fiftieth of yellow if not given."""
    height: Metres = Field(0.4, gt=0)
    """Above the ground."""
    reach: Metres = Field(1.0, gt=0)
    """How far from itself a reading says anything about the ground."""
    speed_limit: Speed | None = Field(None, gt=0)
    """For a search. If not given, half a metre within its lag."""
    payload: str | None = None
    """The arm on whose tip it sits. `mount` is then from the tip."""

    @model_validator(mode="after")
    def _has_three_bands(self) -> Self:
        if flaw := levels_flaw(*self.levels):
            raise ValueError(flaw)
        return self

    @property
    def least_change(self) -> float:
        return self.noise or self.levels[0] / 50

    @property
    def top_speed(self) -> float:
        return self.speed_limit or (_SMEAR / self.lag if self.lag else math.inf)

    @property
    def dose_scale(self) -> tuple[float, str]:
        """The dose from one `unit` for one second, and the unit of that."""
        return 1 / 60, f"{self.unit} min"


class RadiationSensor(Detector):
    """A counter or a dose-rate meter."""

    type: Literal["radiation"]
    unit: Literal["cps", "cpm", "uSv/h", "mSv/h"] = "cps"
    sensitivity: Number | None = Field(None, gt=0)
    """Counts a second for each uSv/h. With it, a counter's dose is in uSv."""

    @model_validator(mode="before")
    @classmethod
    def _usual_levels(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "levels" in given:
            return given
        unit = str(given.get("unit"))
        if unit in _MICROSIEVERTS:
            return given | {"levels": [level / _MICROSIEVERTS[unit] for level in _PERIMETERS]}
        return given | {"levels": [12_000, 120_000] if unit == "cpm" else [200, 2000]}

    @property
    def cps(self) -> float:
        """The counts a second in one `unit`."""
        if self.unit in _MICROSIEVERTS:
            return _MICROSIEVERTS[self.unit] * (self.sensitivity or _SMALL_TUBE)
        return 1.0 if self.unit == "cps" else 1 / 60

    @property
    def dose_scale(self) -> tuple[float, str]:
        if self.unit in _MICROSIEVERTS or self.sensitivity:
            return self.cps / (self.sensitivity or _SMALL_TUBE) / 3600, "uSv"
        return self.cps, "counts"


class GasSensor(Detector):
    """A sensor of a gas of which more is worse."""

    type: Literal["gas"]
    unit: Literal["ppm", "ppb", "%vol", "%LEL"] = "ppm"
    gas: str | None = None
    """Its formula. Cl2, NH3, CO and H2S need no `levels`."""
    lag: Seconds = Field(0.5, ge=0, le=120)
    """The time constant of its response."""

    @model_validator(mode="before")
    @classmethod
    def _usual_levels(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "levels" in given:
            return given
        gas, unit = str(given.get("gas")), str(given.get("unit", "ppm"))
        if gas in _GAS_LEVELS and unit in _PER_PPM:
            return given | {"levels": [level * _PER_PPM[unit] for level in _GAS_LEVELS[gas]]}
        return given


class MetalSensor(Detector):
    """A metal detector's coil."""

    type: Literal["metal"]
    unit: str = Field("signal", min_length=1, max_length=20)
    height: Metres = Field(0.1, gt=0)
    """Above the ground."""
    reach: Metres = Field(0.25, gt=0)
    """How far from itself a reading says anything about the ground."""
    speed_limit: Speed | None = Field(0.5, gt=0)
    """For a search."""


HazardSensor = RadiationSensor | GasSensor | MetalSensor
