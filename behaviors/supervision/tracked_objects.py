"""Tracked changes and the convoy leader's position, for behaviours and the console."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from hal.errors import RefusedError


class Change(NamedTuple):
    """An object where the map showed free floor. All values are in the map frame."""

    number: int
    x: float
    y: float
    vx: float
    vy: float
    radius: float
    hidden: float  # s since it was last seen; while above zero, the position is a prediction
    moving: bool  # whether it has ever moved


class LeaderPosition(NamedTuple):
    x: float
    y: float
    time: float  # on the robot's clock


@dataclass
class TrackedObjects:
    detect: Callable[[], list[Change]] = list  # set by the change detector
    leader: LeaderPosition | None = None  # the latest externally reported position

    @property
    def changes(self) -> list[Change]:
        """Empty unless a node is running the change detector."""
        return self.detect()

    def report_leader(self, x: float, y: float, time: float) -> None:
        """Record a convoy leader's position, in this robot's map frame and on its clock."""
        if not all(map(math.isfinite, (x, y, time))):
            raise RefusedError("the leader's position is not finite")
        if self.leader is None or time >= self.leader.time:
            self.leader = LeaderPosition(x, y, time)
