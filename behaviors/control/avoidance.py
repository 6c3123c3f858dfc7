"""The rules of obstacle avoidance: which way to turn, and how fast to go."""

import math

import numpy as np

from hal.compiled import Floats

_REACTION = 1.75  # s
_TURN_GAIN = 2.0  # 1/s
_DETOUR_COST, _SWITCH_COST = 0.3, 0.12  # horizons per radian off the desired and last bearings


def horizon(length: float, speed: float) -> float:
    """How far ahead an obstacle matters to a robot of this length."""
    return 2 * length + _REACTION * abs(speed)


def best_bearing(bearings: Floats, free: Floats, far: float, desired: float, last: float) -> int:
    """The index of the most open bearing, favouring the desired one, then the last chosen."""
    off_desired = np.abs((bearings - desired + math.pi) % math.tau - math.pi)
    off_last = np.abs((bearings - last + math.pi) % math.tau - math.pi)
    merit = np.minimum(free, far) / far - _DETOUR_COST * off_desired - _SWITCH_COST * off_last
    return int(np.argmax(np.where(free > 0, merit, -np.inf)))


def speed_for(wanted: float, free: float, threshold: float) -> float:
    """Limit the speed in proportion to the free length minus the forward threshold."""
    return min(wanted, max(free - threshold, 0.0) / _REACTION * 2)


def yaw_rate_for(bearing: float, top_rate: float, clear_ahead: bool) -> float:
    """If the path ahead is clear, turn at half the rate, to pass through gaps without weaving."""
    rate = min(_TURN_GAIN * abs(bearing), 0.75 * top_rate)
    return math.copysign(rate / 2 if clear_ahead else rate, bearing)
