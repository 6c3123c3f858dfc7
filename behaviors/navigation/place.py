"""A place as users give it: on the map, or on the Earth."""

from collections.abc import Iterable
from typing import Self

from py_trees.common import Status
from pydantic import Field, model_validator

from behaviors.control.progress_checker import PATIENCE
from behaviors.recovery.avoider import Avoider
from hal.files.settings import Settings
from hal.files.units import Degrees, Metres
from hal.robot import Robot

UNPLACED = "the map's place on the Earth is not known: it takes a GPS fix and a heading"

_FIRST_FIXES = 4.0  # s: with a compass, these are enough
_LONGEST_DRIVE = 90.0  # s
_PACE = 0.4  # of the top speed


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
    """Waits until places on the Earth can be put on the map.

    With a GPS but no compass only motion shows the heading, so it drives a little if it may.
    """

    def __init__(self, robot: Robot, may_drive: bool = True) -> None:
        self.report = UNPLACED
        self._robot, self._may_drive = robot, may_drive
        self._avoider: Avoider | None = None
        self._waited = self._driven = 0.0

    def step(self, places: Iterable[Place]) -> Status:
        robot = self._robot
        if all(place.x is not None for place in places) or robot.localisation.geo:
            return Status.SUCCESS
        receivers = {name for name, s in robot.description.sensors.items() if s.type == "gps"}
        if (
            self._may_drive
            and self._waited > _FIRST_FIXES
            and receivers - robot.health.faults.keys()
        ):
            self._avoider = self._avoider or Avoider(robot)
            self._avoider.drive(_PACE * robot.dynamics.speed)
            self._driven += robot.timing.latest
        else:
            self._waited += robot.timing.latest
        late = self._waited > _FIRST_FIXES + PATIENCE or self._driven > _LONGEST_DRIVE
        return Status.FAILURE if late else Status.RUNNING
