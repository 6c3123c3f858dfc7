"""Tracks the current stage in one row of `link.loss`."""

import math

from hal.config.link import FailsafeStage, LinkSettings


class FailsafeStages:
    def __init__(self, settings: LinkSettings, row: str, now: float) -> None:
        self._settings = settings
        self.row, self._since = row, now
        self._remaining: list[FailsafeStage] = getattr(settings.loss, row)

    @property
    def stage(self) -> FailsafeStage:
        return self._remaining[0]

    @property
    def at_end(self) -> bool:
        return len(self._remaining) == 1

    def advance(self, now: float, busy: bool) -> bool:
        """Move to the next stage if this one is over, and return whether it did. The last stays."""
        stage, expected = self.stage, self.row == "never_connected"
        limit = math.inf if expected and stage.do == "carry_on" else self._settings.unattended
        done = not busy and stage.do != "hold"
        if self.at_end or not (done or now - self._since >= (stage.seconds or limit)):
            return False
        if done and stage.do == "carry_on" and not expected and self.row != "finished":
            self.row, self._remaining = "finished", self._settings.loss.finished
        else:
            self._remaining = self._remaining[1:]
        self._since = now
        return True

    def skip_to_last(self) -> None:
        self._remaining = self._remaining[-1:]
