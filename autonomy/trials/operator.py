"""A simulated operator who switches levels, loses the link, and then resumes the mission."""

import contextlib
import math

from autonomy.kernel import Kernel
from autonomy.link.keys import NO_KEY
from autonomy.link.missions import MissionFolder
from autonomy.link.server import Server
from autonomy.link.station import Station
from behaviors.level import Level, LevelName
from hal.errors import RefusedError
from hal.sim.radio import RadioMedium
from trees.mission import SHIPPED_MISSIONS
from trees.mission_run import MissionRun
from trees.registry import Registry

_NAME = "test operator"
_ASK_EVERY = 0.5  # s
_LONGEST_PAUSE = 30.0  # s for which a paused mission may refuse to resume


class TrialOperator:
    """With `by_radio` it takes control over the real link, so silence triggers the failsafe."""

    def __init__(self, kernel: Kernel, by_radio: bool) -> None:
        self.cut_off = False  # while set, the link drops all packets in both directions
        self.level: LevelName | None = None  # the level to switch to, until this is cleared
        self._kernel, self._operator, self._clock = kernel, kernel.operator, kernel.robot.clock
        self._mission: MissionRun | None = None
        self._switched_to: LevelName | None = None
        self._level_before = Level.SAFE
        self._asked_at, self._paused_since = -math.inf, math.inf
        self._station = self._open_link() if by_radio else None
        kernel.inputs.append(self._act)

    def _open_link(self) -> Station:
        def clock() -> float:
            return self._clock.now

        medium = RadioMedium(clock, chance=lambda: 0.0 if self.cut_off else 1.0)
        description = self._kernel.robot.description
        missions = MissionFolder(SHIPPED_MISSIONS, description, Registry.standard())
        Server(self._kernel, [medium.radio()], NO_KEY, missions, clock)
        station = Station([medium.radio()], name=_NAME, clock=clock)
        station.connect(topics=["status"])
        return station

    def _act(self) -> None:
        now = self._clock.now
        self._mission = mission = self._mission or self._operator.assignment
        if self._station:
            self._station.poll()
        if not self.cut_off and self.level != self._switched_to:
            self._switch()
        waiting = mission and not mission.running and not (self.cut_off or self.level)
        self._paused_since = min(self._paused_since, now) if waiting else math.inf
        if mission and now - self._paused_since > _LONGEST_PAUSE:
            self._operator.halt(f"the mission would not resume ({mission.activity})")
        elif now - self._asked_at >= _ASK_EVERY:
            self._asked_at = now
            self._ask(resume=bool(waiting))

    def _switch(self) -> None:
        if self._switched_to is None:
            self._level_before = self._operator.level
        self._operator.name, self._switched_to = _NAME, self.level
        with contextlib.suppress(RefusedError):
            self._operator.set_level(self.level or self._level_before)

    def _ask(self, resume: bool) -> None:
        remote = self._station.robots[0] if self._station else None
        if remote is None:
            with contextlib.suppress(RefusedError):
                if resume:
                    self._operator.resume()
        elif remote.connected and not remote.in_control:
            remote.take()
        elif remote.connected and resume:
            remote.order({"mission": "resume"})
