"""Telling the operator what a camera would not."""

import math
from dataclasses import dataclass, field

from py_trees.common import Status
from pydantic import Field

from behaviors.node import Node
from behaviors.recovery.surroundings import in_box_canyon, in_corner, in_hallway
from hal.files.units import Radians

_LOOK_EVERY = 0.25  # s
_QUIET = 10.0  # s for which a thing must be gone before it is news again


@dataclass
class NoticeState:
    present: list[str] = field(default_factory=list)
    last_held: dict[str, float] = field(default_factory=dict)  # s


class Notices(Node):
    """Tell the operator of box canyons, corners, hallways, tilt and resistance. It never ends."""

    class Params(Node.Params):
        tilt: Radians = Field(math.radians(15), gt=0)
        """From level. It takes an IMU."""

    params: Params
    _due = -math.inf

    def update(self) -> Status:
        if self.now >= self._due:
            self._due, state = self.now + _LOOK_EVERY, self.context.shared.of(NoticeState)
            state.present = present = self._present()
            for notice in present:
                if self.now - state.last_held.get(notice, -math.inf) > _QUIET:
                    self.robot.events.add("notice", notice)
                state.last_held[notice] = self.now
            self.feedback_message = ", ".join(present)
        return Status.RUNNING

    def _present(self) -> list[str]:
        robot = self.robot
        holds = {
            "box canyon": in_box_canyon(robot),
            "corner": in_corner(robot),
            "hallway": in_hallway(robot),
            "tilt": robot.motion.tilt > self.params.tilt,
            "resistance": robot.motion.impedance > 0.75 * robot.description.safety.resistance,
        }
        return [notice for notice in holds if holds[notice]]
