"""The targets that an operator can place."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from behaviors.navigation.place import Place
from hal.files.settings import Point
from hal.files.units import Metres, Radians, Speed


class NavigationTarget(Place):
    kind: Literal["navigation"] = "navigation"
    offset: Metres | None = Field(None, gt=0)
    """Stop this far short of the target, facing it."""
    yaw: Radians | None = None
    """The final heading."""
    orbit: Metres | None = None
    """Circle the target at this radius: counter-clockwise, or clockwise if negative."""
    speed: Speed | None = Field(None, gt=0)
    via: list[Point] = Field(default_factory=list, max_length=1000)
    """Waypoints to pass on the way."""
    path: list[Point] = Field(default_factory=list, max_length=10_000)
    """A drawn line to follow on the way."""

    @model_validator(mode="before")
    @classmethod
    def _a_path_ends_at_its_target(cls, given: Any) -> Any:
        path = given.get("path") if isinstance(given, dict) else None
        unplaced = isinstance(path, list) and path and not given.keys() & Place.model_fields.keys()
        if unplaced and isinstance(end := given["path"][-1], list | tuple) and len(end) == 2:
            return given | {"x": end[0], "y": end[1]}
        return given

    @model_validator(mode="after")
    def _asks_for_one_thing(self) -> Self:
        if self.orbit and (self.offset or self.yaw is not None):
            raise ValueError("an orbit has no end; leave out 'offset' and 'yaw'")
        if self.via and self.path:
            raise ValueError("'via' and 'path' conflict; give only one of them")
        return self


class ImagingTarget(Place):
    kind: Literal["imaging"] = "imaging"
    z: Metres = 0.0
    """The height above the ground."""
    size: Metres = Field(1.0, gt=0)
    """The width that should fill the picture."""
    payload: str | None = None
    """The camera's name; the first camera if not given."""


class SensorTarget(Place):
    """Hold the sensor at the arm's tip near a place."""

    kind: Literal["sensor"] = "sensor"
    standoff: Metres = Field(0.1, ge=0)
    payload: str | None = None
    """The arm's name; the first arm if not given."""


class ManipulatorTarget(Place):
    """Put the arm's tip on a place."""

    kind: Literal["manipulator"] = "manipulator"
    payload: str | None = None
    """The arm's name; the first arm if not given."""


Kind = Literal["navigation", "imaging", "sensor", "manipulator"]
PayloadTarget = ImagingTarget | SensorTarget | ManipulatorTarget
Target = Annotated[
    NavigationTarget | PayloadTarget,
    Field(discriminator="kind"),
    BeforeValidator(
        lambda given: {"kind": "navigation"} | given if isinstance(given, dict) else given
    ),
]
