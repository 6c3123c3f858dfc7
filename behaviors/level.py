"""The five levels of autonomy."""

from enum import IntEnum
from typing import Literal

from hal.errors import RefusedError, suggest

LevelName = Literal["teleop", "safe", "shared", "collaborative", "autonomous"]


class Level(IntEnum):
    TELEOP = 0
    SAFE = 1
    SHARED = 2
    COLLABORATIVE = 3
    AUTONOMOUS = 4

    def __str__(self) -> str:
        return self.name.lower()

    @classmethod
    def named(cls, name: "str | Level") -> "Level":
        levels = {str(level): level for level in cls}
        if str(name) not in levels:
            raise RefusedError(f"'{name}' is not a level. {suggest(str(name), levels)}")
        return levels[str(name)]
