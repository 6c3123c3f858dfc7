"""Aligns the robot's track with its first GPS fixes, to find its position and heading."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from hal.geometry import Pose
from hal.mapping.localisation.pose_filter import COMPASS_BIAS

_LEAST_FIXES, _MOST_FIXES = 5, 400
_LEAST_SPREAD, _SPREAD = 0.5, 2.0  # RMS track size that gives a heading: m, and accuracies
_INDEPENDENT = 10  # the most fixes that count as independent, since their errors change slowly
_OUTLIER = 3.5  # accuracies
_MOST_OUTLIERS = 0.2  # a share


class Placement(NamedTuple):
    frame: Pose  # the track's frame, in the frame of the fixes
    turn: float  # the standard deviation of its heading


class GpsAlignment:
    def __init__(self) -> None:
        self.heard = False
        self._pairs: deque[tuple[complex, complex, float]] = deque(maxlen=_MOST_FIXES)
        self._compass = 0j

    @property
    def has_heading(self) -> bool:
        return bool(self._compass)

    def add_heading(self, own: float, true: float) -> None:
        self._compass += cmath.rect(1.0, true - own)

    def add_fix(self, own: complex, fixed: complex, accuracy: float) -> Placement | None:
        """Add the antenna's position by odometry and by GPS. Returns the alignment once known."""
        self.heard = True
        if len(self._pairs) >= _LEAST_FIXES and abs(own - self._pairs[-2][0]) < accuracy / 10:
            self._pairs.pop()  # a long wait must not crowd out the rest of the track
        self._pairs.append((own, fixed, accuracy))
        if len(self._pairs) < _LEAST_FIXES:
            return None
        track, fixes, accuracies = map(np.array, zip(*self._pairs, strict=True))
        good = np.ones(len(track), bool)
        for _ in range(2):  # the second time without the outliers
            weights = good / accuracies**2
            middle, centre = (np.average(points, weights=weights) for points in (track, fixes))
            turn = self._compass or np.sum(weights * (fixes - centre) * np.conj(track - middle))
            turn = cmath.rect(1.0, cmath.phase(turn))
            shift = centre - turn * middle
            good = np.abs(turn * track + shift - fixes) < _OUTLIER * accuracies + _LEAST_SPREAD / 2
            if good.mean() < 1 - _MOST_OUTLIERS:
                for _ in range(len(track) // 5):  # the GPS has jumped, or the track has drifted
                    self._pairs.popleft()
                return None
        frame = Pose(float(shift.real), float(shift.imag), cmath.phase(turn))
        if self._compass:
            return Placement(frame, COMPASS_BIAS)
        spread = math.sqrt(np.average(np.abs(track - middle) ** 2, weights=weights))
        usual = float(np.median(accuracies))
        if spread < max(_SPREAD * usual, _LEAST_SPREAD):
            return None
        return Placement(frame, usual / spread / math.sqrt(min(len(track), _INDEPENDENT)))
