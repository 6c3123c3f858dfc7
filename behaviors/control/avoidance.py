"""The rules of obstacle avoidance: which way to turn, and how fast to go."""

import math

import numpy as np

from hal.compiled import Floats

_REACTION = 1.75  # s
_TURN_GAIN = 2.0  # 1/s
_DETOUR, _FICKLE = 0.3, 0.12  # of the horizon, lost for each radian from the wish; the last choice


def horizon(length: float, speed: float) -> float:
    """How far ahead an obstacle matters to a robot of this length."""
    return 2 * length + _REACTION * abs(speed)


def best_bearing(bearings: Floats, free: Floats, far: float, wish: float, last: float) -> int:
    """The index of the most open way, favouring the wished bearing and then the last chosen."""

    def away_from(bearing: float) -> Floats:
        return np.abs((bearings - bearing + math.pi) % math.tau - math.pi)

    merit = np.minimum(free, far) / far - _DETOUR * away_from(wish) - _FICKLE * away_from(last)
    return int(np.argmax(np.where(free > 0, merit, -np.inf)))


def speed_for(wanted: float, free: float, threshold: float) -> float:
    """Within the horizon, speed follows the free length less the forward threshold."""
    return min(wanted, max(free - threshold, 0.0) / _REACTION * 2)


def yaw_rate_for(bearing: float, top_rate: float, clear_ahead: bool) -> float:
    """With the way ahead clear, turn at half the rate: that threads a gap without weaving."""
    rate = min(_TURN_GAIN * abs(bearing), 0.75 * top_rate)
    return math.copysign(rate / 2 if clear_ahead else rate, bearing)
