"""Where the wheels say that the robot is, now and over the last few seconds."""

import math
from collections import deque

import numpy as np

from hal.compiled import Floats, Matrix
from hal.drivers.driver import Travel
from hal.geometry import Pose, wrap

_REMEMBERED = 400  # reports
_FORESIGHT = 0.1  # s for which the last speeds are trusted to have held
_STILL = 0.02  # m/s, and rad/s

Row = tuple[float, float, float, float]  # time, x, y, and a yaw that does not wrap


class Odometry:
    """One thread may add while others read."""

    def __init__(self) -> None:
        self.speed = self.yaw_rate = 0.0
        self._rows: deque[Row] = deque([(0.0, 0.0, 0.0, 0.0)], maxlen=_REMEMBERED)

    @property
    def still(self) -> bool:
        return abs(self.speed) < _STILL and abs(self.yaw_rate) < 3 * _STILL

    def add(self, travel: Travel, now: float) -> None:
        self._rows.append(_onward(self._rows[-1], now, travel.distance, travel.angle))
        self.speed, self.yaw_rate = travel.speed, travel.yaw_rate

    def until(self, now: float) -> "History":
        rows = list(self._rows.copy())
        seconds = min(max(now - rows[-1][0], 0.0), _FORESIGHT)
        ahead = _onward(
            rows[-1], rows[-1][0] + seconds, self.speed * seconds, self.yaw_rate * seconds
        )
        return History([*rows, ahead])


class History:
    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        _, x, y, yaw = rows[-1]
        self.pose = Pose(x, y, wrap(yaw))

    def at(self, times: Floats) -> Matrix:
        """Rows of x, y and yaw."""
        known, *columns = np.transpose(self._rows)
        return np.column_stack([np.interp(times, known, column) for column in columns])


def _onward(row: Row, now: float, distance: float, angle: float) -> Row:
    _, x, y, yaw = row
    heading = yaw + angle / 2
    return now, x + distance * math.cos(heading), y + distance * math.sin(heading), yaw + angle
