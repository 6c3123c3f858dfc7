"""One simulated sensor's readings: when they are measured, how they fail, and when they arrive."""

import math
from collections import deque
from dataclasses import replace
from typing import Any, Literal

from hal.readings import Reading, Switch
from hal.sim.body import SimBody
from hal.sim.sensor_model import SensorModel

Failure = Literal["silent", "invalid", "frozen", "stuck"]

_EPSILON = 1e-6  # s


class SensorFeed:
    def __init__(self, model: SensorModel[Any]) -> None:
        self.model = model
        self.failure: Failure | None = None
        self.extra_delay = 0.0  # s
        self._period = 1 / float(model.settings.rate)
        self._measured: float | None = None
        self._latest: Reading | None = None
        self._in_transit: deque[tuple[float, Reading]] = deque()  # each with its time of arrival

    def read(self, body: SimBody, now: float) -> Reading | None:
        """The newest reading to have arrived since the last call."""
        if self._measured is None:  # start as if already running, with the robot at rest
            running = math.ceil(self.model.delay / self._period - _EPSILON)
            self._measured = now - (running + 1) * self._period
            for count in range(running, 0, -1):
                self._measure(body, now - count * self._period)
        if (now + _EPSILON) // self._period > (self._measured + _EPSILON) // self._period:
            self._measure(body, now)
        arrived = None
        while self._in_transit and self._in_transit[0][0] <= now + _EPSILON:
            arrived = self._in_transit.popleft()[1]
        return self._as_failed(arrived) if arrived else None

    def _measure(self, body: SimBody, time: float) -> None:
        assert self._measured is not None
        reading, self._measured = self.model.measure(body, time, time - self._measured), time
        if reading is not None:
            stamped = replace(reading, time=time) if reading.time is None else reading
            self._in_transit.append((time + self.model.delay + self.extra_delay, stamped))

    def _as_failed(self, reading: Reading) -> Reading | None:
        """Apply the injected failure. A failed sensor still stamps what it sends."""
        if self.failure is None:
            self._latest = reading
            return reading
        sent = {
            "silent": None,
            "invalid": self.model.invalid(),
            "frozen": self._latest,
            "stuck": Switch(True),
        }[self.failure]
        return sent and replace(sent, time=reading.time)
