"""The parameters of the patrol node."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from behaviors.navigation.follow_waypoints import FollowWaypoints, RouteWaypoint
from behaviors.node import Node
from behaviors.planning.rails import RailNetwork
from hal.files.settings import Count, FilePath, Point, Polygon
from hal.files.units import Metres, Seconds, Speed
from hal.geometry import resample

_MAX_SORTED = 100  # points
_MAX_RAIL_POINTS = 1000
_OFF_THE_RAILS = 1.0  # m


class PatrolRoute(Node.Params):
    points: list[RouteWaypoint] = Field(default_factory=list)
    """The places to visit, as for `follow_waypoints`."""
    file: FilePath | None = None
    """In place of points: a GPX, QGroundControl, Mission Planner or CSV file."""
    perimeter: Polygon | None = None
    """In place of points: a polygon, whose outline the robot drives along."""
    rails: list[Annotated[list[Point], Field(min_length=2)]] = Field(default_factory=list)
    """Polylines to drive on between the points, joined where they meet. Needs level autonomous."""
    order: Literal["given", "shortest", "random"] = "given"
    """The order in which to visit the points. Each lap begins and ends at the first."""
    laps: Count | None = None
    """Succeed after this many laps. If not given, patrol indefinitely."""
    dwell: Seconds = Field(0.0, ge=0)
    """How long to stand at each point."""
    skip: bool = True
    """If true, report an unreachable point and continue. If false, fail."""
    speed: Speed | None = Field(None, gt=0)
    """A speed limit for the whole route."""
    radius: Metres | None = Field(None, gt=0)
    """The capture radius for points that have none; one body length if not given."""

    _skipped: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_one_route(self) -> Self:
        if sum(map(bool, (self.points, self.file, self.perimeter))) != 1:
            raise ValueError("give exactly one route: 'points', a 'file' or a 'perimeter'")
        if self.file:
            route = FollowWaypoints.Params(file=self.file)
            self.points.extend(route.points)
            self._skipped = route._skipped
        if self.perimeter and (self.rails or self.dwell or self.order != "given"):
            raise ValueError("a perimeter takes no 'rails', 'dwell' or 'order'; leave them out")
        different = {(p.x, p.y, p.latitude, p.longitude) for p in self.points}
        if not self.perimeter and len(different) < 2:
            raise ValueError("a patrol needs at least two different points")
        if self.order == "shortest" and len(self.points) > _MAX_SORTED:
            raise ValueError(f"'order: shortest' allows at most {_MAX_SORTED} points")
        if self.rails:
            self._check_rails()
        return self

    def stops(self, spacing: float) -> list[RouteWaypoint]:
        """The points to visit. A perimeter has one at each corner, and more at `spacing`."""
        if not self.perimeter:
            return self.points
        sides = pairwise([*self.perimeter, self.perimeter[0]])
        places = np.vstack([resample(np.array(side, float), spacing)[:-1] for side in sides])
        return [RouteWaypoint(x=x, y=y) for x, y in places.tolist()]

    def network(self) -> RailNetwork:
        return RailNetwork(self.rails, [(point.x or 0.0, point.y or 0.0) for point in self.points])

    def _check_rails(self) -> None:
        if any(point.x is None for point in self.points):
            raise ValueError("rails are in the map frame; give each point as x and y")
        if sum(map(len, self.rails)) > _MAX_RAIL_POINTS:
            raise ValueError(f"the rails may have {_MAX_RAIL_POINTS} points in all")
        for number, rail in enumerate(self.rails, 1):
            if max(math.dist(rail[0], point) for point in rail) < _OFF_THE_RAILS / 4:
                raise ValueError(f"rail {number} has almost no length")
        network = self.network()
        for row, (point, station) in enumerate(zip(self.points, network.stations, strict=True)):
            if (off := math.dist((point.x or 0.0, point.y or 0.0), station)) > _OFF_THE_RAILS:
                raise ValueError(f"point {row + 1} is {off:.1f} m from any rail; move it onto one")
        if len(apart := np.flatnonzero(np.isinf(network.distances()[0]))):
            raise ValueError(f"no rails join point 1 to point {apart[0] + 1}; make them meet")
