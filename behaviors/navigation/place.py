"""A place as users give it: on the map, or on the Earth."""

from collections.abc import Iterable
from typing import Self

from py_trees.common import Status
from pydantic import Field, model_validator

from behaviors.navigation.watchdog import PATIENCE
from hal.files.settings import Settings
from hal.files.units import Degrees, Metres
from hal.robot import Robot

UNPLACED = "the map's place on the Earth is not known: it takes a GPS fix and a heading"


class Place(Settings):
    x: Metres | None = None
    """In the map frame. Give x and y, or latitude and longitude."""
    y: Metres | None = None
    """In the map frame."""
    latitude: Degrees | None = Field(None, ge=-90, le=90)
    """WGS 84."""
    longitude: Degrees | None = Field(None, ge=-180, le=180)
    """WGS 84."""

    @model_validator(mode="after")
    def _is_one_pair(self) -> Self:
        given = [key for key in Place.model_fields if getattr(self, key) is not None]
        if given not in (["x", "y"], ["latitude", "longitude"]):
            partner = {"x": "y", "y": "x", "latitude": "longitude", "longitude": "latitude"}
            cause = f"'{partner[given[0]]}' is missing" if len(given) == 1 else "where?"
            raise ValueError(f"{cause}; give x and y, or latitude and longitude")
        return self

    def on_map(self, robot: Robot) -> tuple[float, float] | None:
        """None until the robot knows where its map lies on the Earth."""
        if self.x is not None and self.y is not None:
            return self.x, self.y
        assert self.latitude is not None
        assert self.longitude is not None
        geo = robot.localisation.geo
        return geo.to_map(self.latitude, self.longitude) if geo else None


class Placing:
    """Waits until places on the Earth can be put on the map."""

    def __init__(self, robot: Robot) -> None:
        self.report = UNPLACED
        self._robot, self._waited = robot, 0.0

    def step(self, places: Iterable[Place]) -> Status:
        if all(place.x is not None for place in places) or self._robot.localisation.geo:
            return Status.SUCCESS
        self._waited += self._robot.timing.latest
        return Status.FAILURE if self._waited > PATIENCE else Status.RUNNING
