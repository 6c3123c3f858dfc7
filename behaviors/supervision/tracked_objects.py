"""What the desk holds about other things that move, for the conducts and the console."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from hal.errors import RefusedError


class Change(NamedTuple):
    """Something that stands where the map showed free floor. All is in the map frame."""

    number: int
    x: float
    y: float
    vx: float
    vy: float
    radius: float
    hidden: float  # s since it was last seen; the place is a prediction while this is above zero
    moving: bool  # whether it has ever moved


class LeaderPosition(NamedTuple):
    x: float
    y: float
    time: float  # on the robot's clock


@dataclass
class TrackedObjects:
    detect: Callable[[], list[Change]] = list  # set by the change detector
    leader: LeaderPosition | None = None  # the latest that was given from outside

    @property
    def changes(self) -> list[Change]:
        """Empty unless a conduct is looking for them."""
        return self.detect()

    def report_leader(self, x: float, y: float, time: float) -> None:
        """Say where a convoy's leader was, in this robot's map frame and on its clock."""
        if not all(map(math.isfinite, (x, y, time))):
            raise RefusedError("the leader's position is not finite")
        if self.leader is None or time >= self.leader.time:
            self.leader = LeaderPosition(x, y, time)
