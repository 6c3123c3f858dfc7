"""What lidar drivers have in common: beams, each with the time at which it was measured."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hal.compiled import Floats
from hal.config.sensor_drivers import SpinnerWiring

_FEWEST_BEAMS, _MOST_BEAMS = 30, 20_000
_CLOCK_WINDOW = 100  # reads, over which the rate of samples is measured


class Sweep(NamedTuple):
    """One turn. Each range is a hit, no return (inf) or invalid (NaN)."""

    angles: Floats  # counter-clockwise, seen from the lidar's top
    ranges: Floats
    times: Floats  # monotonic
    reach: float = math.inf  # as far as it can see, from a lidar that says


class SweepAssembler:
    """Gathers the samples of a lidar that turns clockwise and gives no times of its own."""

    def __init__(self, wiring: SpinnerWiring, sample_rate: float) -> None:
        self._nothing = math.inf if wiring.no_echo == "clear" else math.nan
        self._interval = 1 / sample_rate
        self._reads: deque[tuple[float, int]] = deque(maxlen=_CLOCK_WINDOW)  # time, and a count
        self._samples = np.empty((0, 3))
        self._whole = False  # the first turn is joined part-way

    def add(self, degrees: Floats, millimetres: Floats, now: float) -> Iterator[Sweep]:
        if not len(degrees):
            return
        ranges = np.where(millimetres > 0, millimetres / 1000, self._nothing)
        new = np.column_stack([degrees, ranges, self._times(len(degrees), now)])
        samples = np.vstack([self._samples[-_MOST_BEAMS:], new])
        *turns, self._samples = np.split(samples, np.flatnonzero(np.diff(samples[:, 0]) < -180) + 1)
        for turn in turns:
            if self._whole and len(turn) >= _FEWEST_BEAMS:
                yield Sweep(-np.radians(turn[:, 0]), turn[:, 1], turn[:, 2])
            self._whole = True

    def _times(self, count: int, now: float) -> Floats:
        """The last sample has only just come, and the others are evenly spaced before it."""
        total = count + (self._reads[-1][1] if self._reads else 0)
        self._reads.append((now, total))
        then, before = self._reads[0]
        if now - then > 0.2:
            self._interval = (now - then) / (total - before)
        return now - self._interval * np.arange(count, 0, -1, dtype=float)
