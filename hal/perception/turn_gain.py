"""Learns how much less a skid-steer base turns than its wheels do, and than it is told to."""

import math

from hal.perception.history import History

_WINDOW = 0.3  # s over which two angles are compared
_LEAST_TURN = 0.04  # rad in a window
_LEAST, _MOST = 0.4, 1.5  # outside these, the wheels are spinning or stalled
_FIRST_ERROR, _ERROR_PER_RADIAN = 0.25, 0.06  # a gain's error: initial, and per sqrt(rad) turned
_LEARNT = 0.08  # a gain's error after a few turns
_DOUBT_DECAY = 1.0  # s: scans and commands from before an update are still in use
_ANGLE_NOISE, _SHARE_NOISE, _DRIFT = 0.005, 0.1, 0.02  # per window: rad, rad/rad and rad/m


class Gain:
    """A scalar Kalman filter for the ratio of one angle to another."""

    def __init__(self) -> None:
        self.value = 1.0
        self._variance = _FIRST_ERROR**2

    @property
    def error(self) -> float:
        """The standard deviation of `value`."""
        return math.sqrt(self._variance)

    def update(self, cause: float, effect: float, noise: float) -> None:
        if abs(cause) < _LEAST_TURN or not _LEAST / 2 < effect / cause < _MOST:
            return
        self._variance += _ERROR_PER_RADIAN**2 * abs(cause)
        spread = self._variance * cause**2 + noise**2 + (_SHARE_NOISE * cause) ** 2
        weight = self._variance * cause / spread
        self.value = max(self.value + weight * (effect - self.value * cause), _LEAST)
        self._variance *= 1 - weight * cause


class TurnGain:
    """Estimates two gains, since a base's odometry may or may not already correct for skid."""

    def __init__(self, latency: float, span: float) -> None:
        self.traction = Gain()  # body turn / reported turn
        self.response = Gain()  # reported turn / commanded turn
        self.doubt = 0.0  # extra fractional error of a turn while the gain is still being learnt
        self._latency = latency
        self._totals = History(3, span + _WINDOW + latency)  # reported turn, distance; commanded
        self._headings: dict[str, tuple[float, float]] = {}  # by source: window start, heading
        self._window_began = self._now = 0.0

    @property
    def value(self) -> float:
        """The ratio of the body's turn to the commanded turn."""
        return max(self.traction.value * self.response.value, _LEAST)

    def add_step(self, now: float, turn: float, distance: float, commanded: float | None) -> None:
        """Add one tick's odometry, and the yaw rate that was commanded for it, if any."""
        turned, driven, told = self._totals.latest
        told += (commanded or 0.0) * (now - self._now)
        self._totals.add(now, turned + turn, driven + abs(distance), told)
        fading = self.doubt * math.exp((self._now - now) / _DOUBT_DECAY)
        self.doubt, self._now = max(3 * (self.traction.error - _LEARNT), fading), now
        if commanded is None:
            self._window_began = now + self._latency
        elif now - self._window_began >= _WINDOW:
            self._learn_response(self._window_began, now)
            self._window_began = now

    def add_heading(self, source: str, time: float, heading: float) -> None:
        """Add a heading that does not come from the wheels. Only its changes matter."""
        began, first = self._headings.setdefault(source, (time, heading))
        if time - began < _WINDOW - 1e-6:
            return
        self._headings[source] = time, heading
        if time - began < 3 * _WINDOW:
            (start, near, _), (end, far, _) = self._totals.at(began), self._totals.at(time)
            turn = math.remainder(heading - first, math.tau)
            self.traction.update(end - start, turn, _ANGLE_NOISE + _DRIFT * (far - near))

    def _learn_response(self, began: float, now: float) -> None:
        """The base's true latency is unknown, so only steady turns get much weight."""
        at = self._totals.at
        prompt, late = (at(now - lag)[2] - at(began - lag)[2] for lag in (0.0, self._latency))
        (start, near, _), (end, far, _) = at(began), at(now)
        noise = _ANGLE_NOISE + _DRIFT * (far - near) + 2 * abs(prompt - late)
        self.response.update((prompt + 3 * late) / 4, end - start, noise)
