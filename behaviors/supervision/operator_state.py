"""State shared between the operator and the trees. It persists across changes of level."""

from dataclasses import dataclass, field
from typing import Protocol

from behaviors.level import Level
from behaviors.node import SharedState
from behaviors.recovery.notices import NoticeState
from behaviors.safety.bump_reflex import BumpReflex
from behaviors.supervision.questions import Question
from behaviors.supervision.source import MotionSource
from behaviors.supervision.tasks import NavigationTask, PayloadTask
from behaviors.supervision.tracked_objects import TrackedObjects


class RunningMission(Protocol):
    @property
    def over(self) -> bool: ...

    @property
    def running(self) -> bool: ...

    def step(self) -> bool: ...


@dataclass
class OperatorState:
    level: Level = Level.SAFE
    source: MotionSource = MotionSource.NONE  # as of the level tree's last tick
    mission: RunningMission | None = None
    navigation: NavigationTask | None = None
    payloads: dict[str, PayloadTask] = field(default_factory=dict)  # by the payload's name
    joystick_live: bool = False  # whether its position is fresh, even if that is the centre
    question: Question | None = None  # the one that awaits an answer
    tracked: TrackedObjects = field(default_factory=TrackedObjects)  # changes; a convoy's leader
    shared: SharedState = field(default_factory=SharedState)  # nodes reach this object through it

    def __post_init__(self) -> None:
        self.shared[OperatorState] = self

    @property
    def sightings(self) -> TrackedObjects:
        """The released name of `tracked`."""
        return self.tracked

    @property
    def bump_reflex(self) -> BumpReflex:
        return self.shared.of(BumpReflex)

    @property
    def notices(self) -> list[str]:
        return self.shared.of(NoticeState).present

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
