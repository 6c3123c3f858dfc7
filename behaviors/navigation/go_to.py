"""Nodes that choose their own way."""

import math
from typing import Literal

from py_trees.common import Status
from pydantic import Field

from behaviors.level import Level
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator, default_tolerance
from behaviors.navigation.place import Place, Placing
from behaviors.node import Node
from behaviors.planning.hazard_cost import HazardCost
from hal.files.units import Metres, Radians, Speed


class NavigationNode(Node):
    """What `go_to` and `go_home` share. A subclass says where."""

    class Params(Node.Params):
        yaw: Radians | None = None
        """The heading to end on."""
        tolerance: Metres | None = Field(None, gt=0)
        """How near counts as there: 0.3 body lengths if not given, and 0.15 for a car."""
        speed: Speed | None = Field(None, gt=0)
        """A limit below the robot's own."""
        unseen: bool = True
        """Whether the route may cross ground that the map does not show."""
        planner: Literal["grid", "field"] = "grid"
        """The cheapest way on the grid, or down a harmonic field, which keeps to the middle."""
        avoid: Literal["yellow", "red"] | None = None
        """Go round hazards of this band or worse, wherever there is a way round."""
        stand_off: Metres = Field(0.0, ge=0)
        """Likewise keep this far from every source that has been found."""

    params: Params
    needs = ("range",)
    level = Level.COLLABORATIVE
    _navigator: Navigator | None = None

    def requires(self) -> tuple[str, ...]:
        """A streamline bends more tightly than a car can."""
        wary = bool(self.given.get("avoid") or self.given.get("stand_off"))
        return self.needs + ("spin",) * (self.given.get("planner") == "field") + ("hazard",) * wary

    def place(self) -> tuple[float, float]:
        """It is asked on every tick, since a place can move with the map."""
        raise NotImplementedError

    def update(self) -> Status:
        params = self.params
        tolerance = params.tolerance or default_tolerance(self.robot)
        wary = params.avoid or params.stand_off
        goal = Goal(
            *self.place(),
            tolerance,
            params.yaw,
            params.speed or math.inf,
            params.unseen,
            params.planner,
            wariness=HazardCost(params.avoid, params.stand_off) if wary else None,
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
    """Go to a place, planning again as the map fills in. Fails with the cause if it cannot."""

    class Params(NavigationNode.Params, Place):
        pass

    params: Params

    def requires(self) -> tuple[str, ...]:
        return super().requires() + ("geo",) * ("latitude" in self.given)

    def initialise(self) -> None:
        self._placing = Placing(self.robot)

    def update(self) -> Status:
        status, self.feedback_message = self._placing.step([self.params]), self._placing.report
        return super().update() if status is Status.SUCCESS else status

    def place(self) -> tuple[float, float]:
        place = self.params.on_map(self.robot)
        assert place
        return place


class GoHome(NavigationNode):
    """Plan the best way to where the robot started, and go there."""

    homeward = True

    def update(self) -> Status:
        trail = self.robot.trail
        if trail.settling:  # home is the stored trail's start, which has no place in the map yet
            self.feedback_message = "placing the stored trail"
            return Status.RUNNING
        return self.fail(trail.no_way_back) if trail.no_way_back else super().update()

    def place(self) -> tuple[float, float]:
        return self.robot.home[:2]
