"""What stands between the operator and the trees. It outlives any change of level."""

import math
from dataclasses import dataclass, field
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
    speed_limit: float = math.inf
    notices: list[str] = field(default_factory=list)  # those that hold now
    noticed: dict[str, float] = field(default_factory=dict)  # when each last held
