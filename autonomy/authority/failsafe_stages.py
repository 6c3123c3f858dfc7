"""Which step of a row of `link.loss` the robot is on."""

import math

from hal.config.link import FailsafeStage, LinkSettings


class FailsafeStages:
    def __init__(self, settings: LinkSettings, row: str, now: float) -> None:
        self._settings = settings
        self.row, self._since = row, now
        self._rungs: list[FailsafeStage] = getattr(settings.loss, row)

    @property
    def rung(self) -> FailsafeStage:
        return self._rungs[0]

    @property
    def at_end(self) -> bool:
        return len(self._rungs) == 1

    def climb(self, now: float, busy: bool) -> bool:
        """Go on to the next step if this one is over. The last never is."""
        rung, expected = self.rung, self.row == "never_connected"
        patience = math.inf if expected and rung.do == "carry_on" else self._settings.unattended
        done = not busy and rung.do != "hold"
        if self.at_end or not (done or now - self._since >= (rung.seconds or patience)):
            return False
        if done and rung.do == "carry_on" and not expected and self.row != "finished":
            self.row, self._rungs = "finished", self._settings.loss.finished
        else:
            self._rungs = self._rungs[1:]
        self._since = now
        return True

    def skip_to_last(self) -> None:
        self._rungs = self._rungs[-1:]
