"""Chooses between driving straight at a target (chasing) and planning a route to it."""

import math

_NEAR = 5.0  # body lengths
_HYSTERESIS = 1.6
_DWELL = 2.0  # s between switches, at least
_PLANNING_TAKES = 0.5  # s; a target that can be reached sooner than this is near


class ChaseOrPlan:
    def __init__(self, length: float, speed: float) -> None:
        self.chasing = False
        self._near = max(_NEAR * length, _PLANNING_TAKES * speed)
        self._chosen_at = -math.inf

    def choose(self, now: float, distance: float, moving_often: bool, way_open: bool) -> bool:
        """True to chase. `way_open` is whether chasing can work at all."""
        near = distance < self._near * (_HYSTERESIS if self.chasing else 1.0)
        wanted = way_open and (near or moving_often)
        first = math.isinf(self._chosen_at)
        if first or (wanted != self.chasing and now - self._chosen_at >= _DWELL):
            self.chasing, self._chosen_at = wanted, now
        return self.chasing
