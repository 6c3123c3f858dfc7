"""What stands between the operator and the trees. It outlives any change of level."""

from dataclasses import dataclass
from typing import Protocol


class Task(Protocol):
    @property
    def over(self) -> bool: ...

    @property
    def activity(self) -> str: ...

    def step(self) -> bool: ...


@dataclass
class Desk:
    mission: Task | None = None
