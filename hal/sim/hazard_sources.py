"""The hazards that a world file can hold."""

from pydantic import Field

from hal.files.settings import Point, Settings
from hal.files.units import Fraction, Metres, Number, Radians, Speed


class GammaSource(Settings):
    at: Point
    strength: Number = Field(gt=0)
    """The unshielded dose rate at 1 m, in uSv/h."""
    height: Metres = Field(0.0, ge=0)


class Radiation(Settings):
    sources: list[GammaSource] = Field(default_factory=list)
    background: Number = Field(0.1, ge=0)
    """In uSv/h."""
    wall_halving: Metres = Field(0.08, gt=0)
    """The half-value thickness of a wall, or of a map's obstacle."""
    furniture_halving: Metres = Field(0.8, gt=0)
    """The same for boxes, discs and polygons."""


class Leak(Settings):
    at: Point
    strength: Number = Field(gt=0)
    """The approximate mean reading 1 m downwind, in the sensor's unit."""
    gas: str | None = None
    """Only sensors for this gas detect the leak. A leak or sensor with no gas matches any."""


class Gas(Settings):
    leaks: list[Leak] = Field(default_factory=list)
    wind_speed: Speed = Field(0.5, ge=0.05, le=20)
    wind_heading: Radians = 0.0
    """The direction towards which the wind blows."""
    gustiness: Fraction = Field(0.25, ge=0, le=2)
    """The size of the wind's random variation, as a fraction of its speed."""


class Metal(Settings):
    at: Point
    strength: Number = Field(gt=0)
    """What a coil reads right above it."""
    depth: Metres = Field(0.1, ge=0)
