"""What stands between the operator and the trees. It outlives any change of level."""

from dataclasses import dataclass, field
from typing import Protocol

from behaviors.level import Level
from behaviors.pursuit.sightings import Sightings
from behaviors.safety.bump_reflex import BumpReflex
from behaviors.supervision.questions import Question
from behaviors.supervision.source import Source
from behaviors.supervision.tasks import NavigationTask, PayloadTask


class Assigned(Protocol):
    @property
    def over(self) -> bool: ...

    @property
    def running(self) -> bool: ...

    def step(self) -> bool: ...


@dataclass
class Desk:
    level: Level = Level.SAFE
    source: Source = Source.NONE  # what had the base when the level's tree was last ticked
    bump_reflex: BumpReflex = field(default_factory=BumpReflex)
    mission: Assigned | None = None
    navigation: NavigationTask | None = None
    payloads: dict[str, PayloadTask] = field(default_factory=dict)  # by the payload's name
    joystick_live: bool = False  # whether its position is fresh, even if that is the centre
    question: Question | None = None  # the one that awaits an answer
    notices: list[str] = field(default_factory=list)  # those that hold now
    noticed: dict[str, float] = field(default_factory=dict)  # when each last held
    sightings: Sightings = field(default_factory=Sightings)  # tracked changes; a convoy's leader

    @property
    def mission_running(self) -> bool:
        return self.mission is not None and self.mission.running

    @property
    def navigating(self) -> bool:
        return self.navigation is not None and self.navigation.active

    @property
    def has_task(self) -> bool:
        """A mission that is paused counts."""
        return self.navigating or (self.mission is not None and not self.mission.over)
