"""The world file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hal.compiled import Matrix
from hal.config.localisation import GeoOrigin
from hal.errors import InputError
from hal.files.document import find_file, read_document
from hal.files.settings import Point, Polygon, Settings
from hal.files.units import Metres, Radians, Seconds, Speed
from hal.geometry import Pose
from hal.mapping.geography import GeoReference
from hal.mapping.gridmap import GridMap
from hal.mapping.map_files import load_map
from hal.sim.hazard_sources import Gas, Metal, Radiation

SHIPPED_WORLDS = Path(__file__).parent / "worlds"

_UNIT_SQUARE = np.array([[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]])


class Wall(Settings):
    points: list[Point] = Field(min_length=2)
    thickness: Metres = Field(0.1, gt=0)
    closed: bool = False
    """Whether the last point joins the first."""

    def outlines(self) -> list[Matrix]:
        """A rectangle for each segment, long enough to fill the corners."""
        ends = self.points[1:] + self.points[: self.closed]
        return [
            Pose((ax + bx) / 2, (ay + by) / 2, math.atan2(by - ay, bx - ax)).to_parent(
                _UNIT_SQUARE * (math.hypot(bx - ax, by - ay) + self.thickness, self.thickness)
            )
            for (ax, ay), (bx, by) in zip(self.points, ends, strict=False)
        ]


class Box(Settings):
    at: Point
    """Its centre."""
    size: Point
    yaw: Radians = 0.0

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if min(self.size) <= 0:
            raise ValueError("both sides of a box's size must be greater than 0")
        return self

    def outline(self) -> Matrix:
        return Pose(*self.at, self.yaw).to_parent(_UNIT_SQUARE * self.size)


class Disc(Settings):
    at: Point
    radius: Metres = Field(gt=0)


class Mover(Settings):
    """A moving obstacle: a disc that follows a route."""

    route: list[Point] = Field(min_length=2)
    speed: Speed = Field(1.0, gt=0, le=50)
    radius: Metres = Field(0.25, gt=0)
    after: Seconds = Field(0.0, ge=0)
    """It stands at its first point until this time."""
    repeat: Literal["back", "loop", "never"] = "back"
    """At the last point: walk back, go on to the first point, or stay."""
    waits: bool = True
    """Whether it stops short of the robot, or walks into it."""


class Outage(Settings):
    at: Seconds = Field(ge=0)
    seconds: Seconds = Field(gt=0)

    def covers(self, time: float) -> bool:
        return self.at <= time < self.at + self.seconds


class Jump(Outage):
    offset: Point
    """Added to each fix, along the world's axes."""


class WorldFile(Settings):
    format: Literal[1]
    name: str
    start: tuple[Metres, Metres, Radians] | None = None
    """x, y and yaw. Without a map it is the origin if not given."""
    map: str | None = Field(None, min_length=1)
    """A ROS map to build on, by its path from this file's folder."""
    walls: list[Wall] = Field(default_factory=list)
    boxes: list[Box] = Field(default_factory=list)
    discs: list[Disc] = Field(default_factory=list)
    polygons: list[Polygon] = Field(default_factory=list)
    drops: list[Polygon] = Field(default_factory=list)
    movers: list[Mover] = Field(default_factory=list)
    geo: GeoOrigin | None = None
    """Where the origin is on the Earth. Without it a GPS gets no fix."""
    gps_outages: list[Outage] = Field(default_factory=list)
    gps_jumps: list[Jump] = Field(default_factory=list)
    radiation: Radiation = Radiation()
    gas: Gas = Gas()
    metal: list[Metal] = Field(default_factory=list)
    chargers: list[Point] = Field(default_factory=list)
    """A robot that stands within 5 cm of one charges ten times as fast as it drains at speed."""


@dataclass(frozen=True, eq=False)
class World:
    name: str = "unnamed"
    start: Pose | None = Pose()  # noqa: RUF009 (a pose is immutable)
    grid: GridMap | None = None  # its unknown cells, and all beyond its edge, are solid
    walls: Sequence[Wall] = ()
    boxes: Sequence[Box] = ()
    discs: Sequence[Disc] = ()
    polygons: Sequence[Sequence[Point]] = ()
    drops: Sequence[Sequence[Point]] = ()
    movers: Sequence[Mover] = ()
    geo: GeoReference | None = None
    gps_outages: Sequence[Outage] = ()
    gps_jumps: Sequence[Jump] = ()
    radiation: Radiation = field(default_factory=Radiation)
    gas: Gas = field(default_factory=Gas)
    metal: Sequence[Metal] = ()
    chargers: Sequence[Point] = ()

    def outlines(self) -> list[Matrix]:
        """Every wall, box and polygon, as corners."""
        walls = [outline for wall in self.walls for outline in wall.outlines()]
        boxes = [box.outline() for box in self.boxes]
        return walls + boxes + [np.array(polygon, float) for polygon in self.polygons]


def load_world(name_or_path: str | Path) -> World:
    """Read a world file or a map file, given its path or the name of a shipped world."""
    path = find_file(name_or_path, SHIPPED_WORLDS, "world")
    document = None if path.suffix.lower() == ".map" else read_document(path)
    if document is None or (isinstance(document.data, dict) and "image" in document.data):
        return World(path.stem, None, load_map(path))
    file = document.parse(WorldFile)
    try:
        grid = load_map(path.parent / file.map) if file.map else None
    except InputError as error:
        if error.line is not None:
            raise
        raise document.error(f"map '{file.map}': {error.cause}", ("map",), error.hint) from error
    start = Pose(*file.start) if file.start else None if grid else Pose()
    geo = GeoReference(**dict(file.geo)) if file.geo else None
    shared = {key: value for key, value in file if key not in ("format", "start", "map", "geo")}
    return World(start=start, grid=grid, geo=geo, **shared)
