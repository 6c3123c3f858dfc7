"""Recent values and poses, interpolated in time."""

import numpy as np

from hal.compiled import Floats, Matrix
from hal.geometry import Pose, wrap


class History:
    """The last `span` seconds of `width` values. Other times give the nearest sample."""

    def __init__(self, width: int, span: float) -> None:
        self._span, self._first, self._end = span, 0, 0
        self._samples: Matrix = np.zeros((1 + width, 64))  # times, then a row for each number

    @property
    def latest(self) -> list[float]:
        """The newest sample, or zeros if there is none."""
        values: list[float] = self._samples[1:, max(self._end - 1, 0)].tolist()
        return values

    def add(self, time: float, *values: float) -> None:
        times = self._samples[0]
        while self._first + 1 < self._end and times[self._first + 1] < time - self._span:
            self._first += 1
        if self._end == len(times):
            kept = self._samples[:, self._first :]
            self._samples = np.hstack([kept, np.zeros_like(kept)])
            self._first, self._end = 0, kept.shape[1]
        self._samples[:, self._end] = time, *values
        self._end += 1

    def at(self, time: float) -> list[float]:
        if not self._end or time >= self._samples[0, self._end - 1]:
            return self.latest
        times, *rows = self._samples[:, self._first : self._end]
        return [float(np.interp(time, times, row)) for row in rows]

    def at_each(self, times: Floats) -> Matrix:
        """Interpolate at many times, and return one row for each."""
        known, *rows = self._samples[:, self._first : max(self._end, 1)]
        return np.transpose([np.interp(times, known, row) for row in rows])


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

    def at_each(self, times: Floats) -> Matrix:
        """Rows of x, y and yaw. The yaw is not wrapped."""
        return self._history.at_each(times)
