"""Keep-out zones and geofences, as a mission or an operator describes them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hal.files.settings import Point, Settings
from hal.geometry import polygon_flaw


class Zone(Settings):
    kind: Literal["no_go", "geofence", "obstruction"] = "no_go"
    """A polygon to stay out of, a polygon to stay in, or a line not to cross."""
    name: str = Field("", max_length=100)
    points: list[Point] = Field(max_length=1000)
    frame: Literal["map", "earth"] = "map"
    """In the `earth` frame, each point is a latitude and a longitude."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        on_earth = self.frame == "earth"
        if on_earth and any(abs(a) > 90 or abs(b) > 180 for a, b in self.points):
            raise ValueError("a point is not on the Earth; give latitude and longitude in degrees")
        if self.kind == "obstruction":
            if len(set(self.points)) < 2:
                raise ValueError("an obstruction needs at least two different points")
            return self
        scale = 1e5 if on_earth else 1.0  # degrees to approximate metres
        x, y = self.points[0] if self.points else (0.0, 0.0)
        if flaw := polygon_flaw([(scale * (a - x), scale * (b - y)) for a, b in self.points]):
            raise ValueError(f"not a usable polygon: {flaw}")
        return self

    @property
    def title(self) -> str:
        kind = "no-go zone" if self.kind == "no_go" else self.kind
        return f"the {kind} '{self.name}'" if self.name else f"the {kind}"
