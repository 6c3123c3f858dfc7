"""Shared by the lidar drivers: sweeps in which each beam has its measurement time."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hal.compiled import Floats
from hal.config.sensor_drivers import SpinningLidarWiring

_MIN_BEAMS, _MAX_BEAMS = 30, 20_000
_CLOCK_WINDOW = 100  # reads, over which the rate of samples is measured


class Sweep(NamedTuple):
    """One revolution. Each range is a hit, no return (inf) or invalid (NaN)."""

    angles: Floats  # counter-clockwise, seen from the lidar's top
    ranges: Floats
    times: Floats  # monotonic
    reach: float = math.inf  # the maximum range, if the lidar reports one


class SweepAssembler:
    """Builds sweeps from the samples of a lidar that turns clockwise and sends no time stamps."""

    def __init__(self, wiring: SpinningLidarWiring, sample_rate: float) -> None:
        self._no_echo = math.inf if wiring.no_echo == "clear" else math.nan
        self._interval = 1 / sample_rate
        self._reads: deque[tuple[float, int]] = deque(maxlen=_CLOCK_WINDOW)  # time, total samples
        self._samples = np.empty((0, 3))
        self._whole = False  # the first turn is joined part-way

    def add(self, degrees: Floats, millimetres: Floats, now: float) -> Iterator[Sweep]:
        if not len(degrees):
            return
        ranges = np.where(millimetres > 0, millimetres / 1000, self._no_echo)
        new = np.column_stack([degrees, ranges, self._times(len(degrees), now)])
        samples = np.vstack([self._samples[-_MAX_BEAMS:], new])
        *turns, self._samples = np.split(samples, np.flatnonzero(np.diff(samples[:, 0]) < -180) + 1)
        for turn in turns:
            if self._whole and len(turn) >= _MIN_BEAMS:
                yield Sweep(-np.radians(turn[:, 0]), turn[:, 1], turn[:, 2])
            self._whole = True

    def _times(self, count: int, now: float) -> Floats:
        """Sample times, assuming even spacing and that the last sample has just arrived."""
        total = count + (self._reads[-1][1] if self._reads else 0)
        self._reads.append((now, total))
        then, before = self._reads[0]
        if now - then > 0.2:
            self._interval = (now - then) / (total - before)
        return now - self._interval * np.arange(count, 0, -1, dtype=float)
