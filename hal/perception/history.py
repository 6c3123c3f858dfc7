"""Recent values and poses, interpolated in time."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from hal.compiled import Matrix
from hal.geometry import Pose, wrap


class History:
    """The last `span` seconds of `width` values. Other times give the nearest sample."""

    def __init__(self, width: int, span: float) -> None:
        self.latest: Sequence[float] = (0.0,) * width  # the newest sample
        self._span = span
        self._times: list[float] = []  # plain lists, as numpy is slow on so few values
        self._rows: list[Sequence[float]] = []

    def add(self, time: float, *values: float) -> None:
        expired = max(bisect_left(self._times, time - self._span) - 1, 0)
        del self._times[:expired], self._rows[:expired]
        self._times.append(time)
        self._rows.append(values)
        self.latest = values

    def at(self, time: float) -> Sequence[float]:
        times, after = self._times, bisect_right(self._times, time)
        if after == len(times):
            return self.latest
        if after == 0:
            return self._rows[0]
        start, period = times[after - 1], times[after] - times[after - 1]
        pairs = zip(self._rows[after - 1], self._rows[after], strict=True)
        return [(new - old) / period * (time - start) + old for old, new in pairs]

    def between(self, start: float, end: float) -> Matrix:
        """Rows of time and values: at `start`, at each sample in between, and at `end`."""
        inside = range(bisect_right(self._times, start), bisect_left(self._times, end))
        samples = [(self._times[index], *self._rows[index]) for index in inside]
        return np.array([(start, *self.at(start)), *samples, (end, *self.at(end))])


class PoseHistory:
    """The last `span` seconds of a pose."""

    def __init__(self, span: float) -> None:
        self.latest = Pose()
        self._history = History(3, span)
        self._yaw = 0.0  # not wrapped, so that it can be interpolated

    def add(self, time: float, pose: Pose) -> None:
        self._yaw += wrap(pose.yaw - self._yaw)
        self._history.add(time, pose.x, pose.y, self._yaw)
        self.latest = pose

    def at(self, time: float) -> Pose:
        x, y, yaw = self._history.at(time)
        return Pose(x, y, wrap(yaw))

    def between(self, start: float, end: float) -> Matrix:
        """Rows of time, x, y and yaw. The yaw is not wrapped."""
        return self._history.between(start, end)
