"""The follow_waypoints node."""

import math
from typing import Any, Self

from py_trees.common import Status
from pydantic import Field, ValidationError, model_validator

from behaviors.level import Level
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import default_tolerance
from behaviors.navigation.place import Place, Placing
from behaviors.navigation.route_files.reader import read_route
from behaviors.navigation.waypoint_navigator import WaypointNavigator
from behaviors.node import Node
from hal.errors import InputError
from hal.files.settings import FilePath
from hal.files.units import Metres, Speed
from hal.files.validation import explain_error


class RouteWaypoint(Place):
    speed: Speed | None = Field(None, gt=0)
    """The limit on the way to it."""
    radius: Metres | None = Field(None, gt=0)
    """It is captured from this near."""

    @model_validator(mode="before")
    @classmethod
    def _pair_is_x_and_y(cls, given: Any) -> Any:
        is_pair = isinstance(given, list | tuple) and len(given) == 2
        return {"x": given[0], "y": given[1]} if is_pair else given

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, inner: Any) -> dict[str, Any]:
        return {
            "anyOf": [
                super().__get_pydantic_json_schema__(schema, inner),
                {"type": "array", "minItems": 2, "maxItems": 2},
            ]
        }


class Tour(Node):
    """A node whose parameters hold `points`, and what was `_skipped` in reading them.

    Parameters that wait for the blackboard are not there to ask at load.
    """

    needs = ("range",)
    level = Level.COLLABORATIVE

    def requires(self) -> tuple[str, ...]:
        points = self.params.points if hasattr(self, "params") else ()
        return (*self.needs, "geo") if any(point.x is None for point in points) else self.needs

    def remarks(self) -> tuple[str, ...]:
        skipped = self.params._skipped if hasattr(self, "params") else ()
        return tuple(f"skipped {item}" for item in skipped)


class FollowWaypoints(Tour):
    """Visit places in turn, planning round obstacles, and stopping only at the last.

    After an interruption it goes on to the first that it has not captured.
    """

    class Params(Node.Params):
        points: list[RouteWaypoint] = Field(default_factory=list)
        """Each is [x, y], or has x and y or latitude and longitude, and maybe speed and radius."""
        file: FilePath | None = None
        """In place of points: a GPX, QGroundControl, Mission Planner or CSV file."""
        speed: Speed | None = Field(None, gt=0)
        """A limit on the whole route."""
        radius: Metres | None = Field(None, gt=0)
        """For points with none of their own; about a body's length if not given."""

        _skipped: tuple[str, ...] = ()

        @model_validator(mode="after")
        def _read_the_file(self) -> Self:
            if bool(self.points) == bool(self.file):
                raise ValueError("it takes one route; give either some 'points' or a 'file'")
            if self.file:
                route = read_route(self.file)
                self._skipped = tuple(route.skipped)
                for line, point in route.points:
                    try:
                        self.points.append(RouteWaypoint.model_validate(point))
                    except ValidationError as error:
                        cause, _, hint = explain_error(error, RouteWaypoint)
                        raise InputError(cause, self.file, line, hint) from None
            return self

    params: Params
    _itinerary: WaypointNavigator | None = None

    def initialise(self) -> None:
        points, reached = self.context.progress.get(self.id, (None, 0))
        self._points = self.params.points
        self._itinerary = WaypointNavigator(
            self.robot, self._goals, reached if points == self._points else 0
        )
        self._placing = Placing(self.robot)
        for remark in () if points else self.remarks():
            self.robot.events.add("route", remark)

    def update(self) -> Status:
        assert self._itinerary
        itinerary, before = self._itinerary, self._itinerary.reached
        if (status := self._placing.step(self._points[before : before + 2])) is not Status.SUCCESS:
            self.feedback_message = self._placing.report
            return status
        status = itinerary.step()
        self.context.progress[self.id] = self._points, itinerary.reached
        self.feedback_message = (
            f"point {itinerary.reached + 1} of {len(self._points)}: {itinerary.report}"
        )
        return status

    def terminate(self, new_status: Status) -> None:
        if self._itinerary:
            self._itinerary.cancel()
        if new_status is Status.SUCCESS:
            self.context.progress.pop(self.id, None)

    def _goals(self, first: int) -> list[Goal]:
        robot, params, goals = self.robot, self.params, []
        for point in self._points[first : first + 2]:
            usual = default_tolerance(robot) if point is self._points[-1] else robot.shape.length
            speed = min(point.speed or math.inf, params.speed or math.inf)
            place = point.on_map(robot) or (math.inf, math.inf)  # not to be captured until placed
            goals.append(Goal(*place, point.radius or params.radius or usual, speed=speed))
        return goals
