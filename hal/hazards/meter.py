"""Smooths one hazard sensor's readings, and detects its faults."""

import math

from hal.config.hazards import HazardSensor, RadiationSensor
from hal.readings import Counts, Measure, Reading

_STEADY_COUNTS = 40.0  # a counter's rate is averaged over about this many counts
_QUICKEST, _SLOWEST = 0.2, 10.0  # s, the limits of that averaging time
_IMPOSSIBLE = 25.0  # the negative log probability at which a run of equal counts is a fault


class Meter:
    def __init__(self, name: str, sensor: HazardSensor) -> None:
        self.value = math.nan  # in the sensor's unit; NaN if there is no valid reading
        self.fault = ""
        self.saturated = False  # then `value` means "at least"
        self.good_until = 0.0  # when a fault that took time to detect began
        self._name, self._sensor = name, sensor
        self._cps = sensor.cps if isinstance(sensor, RadiationSensor) else None
        self._received = self._valid_at = self._changed = 0.0
        self._last = math.nan
        self._repeat_cost = 0.0  # negative log probability of the current run of equal readings
        self._total = self._seconds = 0.0  # both decay exponentially
        self._quietest = math.inf
        self._alive = self._cps is None  # a working tube always counts some background

    def read(self, reading: Reading | None, now: float) -> tuple[float, float] | None:
        """Return the mean and the seconds that it covers, if this tick has a valid reading."""
        taken = self._take(reading, now) if reading else None
        self.fault = self._diagnose(now)
        if not self._alive or (self.fault and not self.saturated):
            self.value = math.nan
            return None
        return taken

    def _take(self, reading: Reading, now: float) -> tuple[float, float] | None:
        self._received, sensor = now, self._sensor
        if isinstance(reading, Counts) and self._cps and reading.seconds > 0:
            raw, seconds = reading.counts, reading.seconds
            mean = raw / seconds / self._cps
        elif isinstance(reading, Measure):
            raw = mean = reading.value
            seconds = min(max(now - self._valid_at, 1e-3), sensor.timeout)
        else:
            return None
        if not -sensor.levels[0] < mean < math.inf:  # a little below zero is drift
            return None
        self._valid_at, self._alive = now, self._alive or raw > 0
        if raw != self._last:
            self._last, self._changed, self._repeat_cost = raw, now, 0.0
        if isinstance(reading, Counts):
            self._count(reading)
        else:
            self.value = max(mean, 0.0)
        full = sensor.saturation or math.inf
        # A handful of counts may come faster than full scale by chance.
        sure = isinstance(reading, Measure) or raw >= _STEADY_COUNTS
        self.saturated = (mean if sure else self.value) >= 0.999 * full
        self.value = max(self.value, full) if self.saturated else self.value
        return mean, seconds

    def _count(self, reading: Counts) -> None:
        assert self._cps
        window = _STEADY_COUNTS * self._seconds / self._total if self._total else _SLOWEST
        kept = math.exp(-reading.seconds / min(max(window, _QUICKEST), _SLOWEST))
        self._total = kept * self._total + reading.counts
        self._seconds = kept * self._seconds + reading.seconds
        rate = self._total / self._seconds
        self.value = rate / self._cps
        if reading.counts:  # a lower bound: no rate makes this count more likely
            self._repeat_cost += math.log(math.tau * max(reading.counts, 1.0)) / 2
            if self._total > _STEADY_COUNTS / 2 or self._seconds > _SLOWEST / 2:
                self._quietest = min(self._quietest, rate)
        elif self._quietest < math.inf:
            self._repeat_cost += self._quietest * reading.seconds

    def _diagnose(self, now: float) -> str:
        sensor, called = self._sensor, f"sensor '{self._name}'"
        if now - self._valid_at > sensor.timeout:
            self.saturated, self.good_until = False, self._valid_at
            silent = now - self._received > sensor.timeout
            return f"{called} is silent" if silent else f"{called} gives only invalid readings"
        if self.saturated:
            least = f"{sensor.saturation:g} {sensor.unit}"
            return f"{called} is saturated: the level is at least {least}"
        same_for = self._valid_at - self._changed
        unlikely = self._repeat_cost > _IMPOSSIBLE and same_for > sensor.timeout
        stuck = sensor.frozen_after is not None and (unlikely or same_for > sensor.frozen_after)
        if stuck and (self._last or self._cps):  # a constant zero is normal in clean air
            self.good_until = self._changed
            if self._last:
                return f"{called} is frozen: its reading does not change"
            return f"{called} is dead, or overloaded: it counts nothing, not even background"
        return ""
