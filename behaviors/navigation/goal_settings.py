"""The parameters of a navigation goal, apart from its position."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from behaviors.navigation.goal import Goal
from behaviors.planning.hazard_cost import HazardCost
from hal.files.settings import Settings
from hal.files.units import Metres, Radians, Speed
from hal.robot import Robot


def default_tolerance(robot: Robot) -> float:
    return robot.motion_model.position_tolerance * robot.shape.length


class GoalSettings(Settings):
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
    avoid: Literal["yellow", "red", "nothing"] | None = None
    """Avoid hazards of this band or worse, wherever another route exists. If not given, red is
    avoided once a sensor has read yellow."""
    stand_off: Metres = Field(0.0, ge=0)
    """Keep this far from every located hazard source, wherever another route exists."""

    @staticmethod
    def needs(given: Mapping[str, Any]) -> tuple[str, ...]:
        """The field planner needs a base that can spin: streamlines bend too tightly for a car."""
        avoids = given.get("avoid") not in (None, "nothing") or bool(given.get("stand_off"))
        return ("spin",) * (given.get("planner") == "field") + ("hazard",) * avoids

    def goal_at(self, robot: Robot, x: float, y: float) -> Goal:
        band = None if self.avoid == "nothing" else self.avoid
        if self.avoid is None and any(channel.has_warned for channel in robot.hazards.values()):
            band = "red"
        return Goal(
            x,
            y,
            self.tolerance or default_tolerance(robot),
            self.yaw,
            self.speed or math.inf,
            self.unseen,
            self.planner,
            wariness=HazardCost(band, self.stand_off) if band or self.stand_off else None,
        )
