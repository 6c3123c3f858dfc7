"""Nodes that plan their own route."""

import math
from typing import Literal

from py_trees.common import Status
from pydantic import Field

from behaviors.level import Level
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator, default_tolerance
from behaviors.navigation.place import GeoWaiter, Place
from behaviors.node import Node
from behaviors.planning.hazard_cost import HazardCost
from hal.files.units import Metres, Radians, Speed


class NavigationNode(Node):
    """The base of `go_to` and `go_home`. A subclass supplies the goal position."""

    class Params(Node.Params):
        yaw: Radians | None = None
        """The final heading."""
        tolerance: Metres | None = Field(None, gt=0)
        """The goal tolerance: 0.3 body lengths if not given, or 0.15 body lengths for a car."""
        speed: Speed | None = Field(None, gt=0)
        """A speed limit; the robot's top speed if not given."""
        unseen: bool = True
        """Whether the route may cross ground that the map does not show."""
        planner: Literal["grid", "field"] = "grid"
        """`grid` finds the cheapest route. `field` keeps to the middle of the free space."""
        avoid: Literal["yellow", "red"] | None = None
        """Avoid hazards of this band or worse, wherever another route exists."""
        stand_off: Metres = Field(0.0, ge=0)
        """Keep this far from every located hazard source, wherever another route exists."""

    params: Params
    needs = ("range",)
    level = Level.COLLABORATIVE
    _navigator: Navigator | None = None

    def requires(self) -> tuple[str, ...]:
        """The field planner needs a base that can spin: streamlines bend too tightly for a car."""
        avoids = bool(self.given.get("avoid") or self.given.get("stand_off"))
        by_field = self.given.get("planner") == "field"
        return self.needs + ("spin",) * by_field + ("hazard",) * avoids

    def place(self) -> tuple[float, float]:
        """The goal position. It is read on every tick, since it can move with the map."""
        raise NotImplementedError

    def update(self) -> Status:
        params = self.params
        tolerance = params.tolerance or default_tolerance(self.robot)
        avoids = params.avoid or params.stand_off
        goal = Goal(
            *self.place(),
            tolerance,
            params.yaw,
            params.speed or math.inf,
            params.unseen,
            params.planner,
            wariness=HazardCost(params.avoid, params.stand_off) if avoids else None,
        )
        self._navigator = self._navigator or Navigator(self.robot, goal)
        if math.dist(goal.pose[:2], self._navigator.goal.pose[:2]) > tolerance:
            self._navigator.start_afresh()
        self._navigator.goal = goal
        status = self._navigator.step()
        self.feedback_message = self._navigator.report
        return status

    def terminate(self, new_status: Status) -> None:
        if self._navigator:
            self._navigator.cancel()
        self._navigator = None


class GoTo(NavigationNode):
    """Go to a position, replanning as the map grows. Fails with the cause if it cannot arrive."""

    class Params(NavigationNode.Params, Place):
        pass

    params: Params

    def requires(self) -> tuple[str, ...]:
        return super().requires() + ("geo",) * ("latitude" in self.given)

    def initialise(self) -> None:
        self._geo_waiter = GeoWaiter(self.robot)

    def update(self) -> Status:
        status = self._geo_waiter.step([self.params])
        self.feedback_message = self._geo_waiter.report
        return super().update() if status is Status.SUCCESS else status

    def place(self) -> tuple[float, float]:
        place = self.params.on_map(self.robot)
        assert place
        return place


class GoHome(NavigationNode):
    """Plan a route to where the robot started, and drive it."""

    homeward = True

    def update(self) -> Status:
        trail = self.robot.trail
        if trail.settling:  # home is the stored trail's start, not yet located in the map
            self.feedback_message = "placing the stored trail"
            return Status.RUNNING
        return self.fail(trail.no_way_back) if trail.no_way_back else super().update()

    def place(self) -> tuple[float, float]:
        return self.robot.home[:2]
