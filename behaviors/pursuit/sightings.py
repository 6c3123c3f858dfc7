"""What the desk holds about other things that move, for the conducts and the console."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from hal.errors import RefusedError

if TYPE_CHECKING:
    from behaviors.pursuit.watch import Watch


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


class Position(NamedTuple):
    x: float
    y: float
    time: float  # on the robot's clock


@dataclass
class Sightings:
    watch: "Watch | None" = None  # made by the first conduct that looks for changes
    leader: Position | None = None  # the latest that was given from outside

    @property
    def changes(self) -> list[Change]:
        """Empty unless a conduct is looking for them."""
        return self.watch.changes if self.watch else []

    def report_leader(self, x: float, y: float, time: float) -> None:
        """Say where a convoy's leader was, in this robot's map frame and on its clock."""
        if not all(map(math.isfinite, (x, y, time))):
            raise RefusedError("the leader's position is not finite")
        if self.leader is None or time >= self.leader.time:
            self.leader = Position(x, y, time)
