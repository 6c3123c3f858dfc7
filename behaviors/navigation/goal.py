"""Where a robot is asked to go."""

import math
from dataclasses import dataclass
from typing import Literal

from behaviors.planning.hazard_cost import HazardCost
from hal.geometry import Pose


@dataclass(frozen=True)
class Goal:
    x: float
    y: float
    tolerance: float
    yaw: float | None = None
    speed: float = math.inf
    unseen: bool = True  # whether the route may cross ground that the map does not show
    planner: Literal["grid", "field"] = "grid"
    passing_speed: float = 0.0  # above zero, it is a place to pass and not to stop at
    wariness: HazardCost | None = None  # of hazards

    @property
    def pose(self) -> Pose:
        """With NaN for a yaw that does not matter."""
        return Pose(self.x, self.y, math.nan if self.yaw is None else self.yaw)
