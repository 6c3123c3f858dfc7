"""Removes false lidar returns: split beams (mixed pixels) and dust."""

import math

import numpy as np

from hal.compiled import Floats, Ints, Matrix, compiled, inner
from hal.geometry import Pose
from hal.readings import Scan, changed

_SAME_SURFACE = 0.05  # m between neighbouring ranges, beyond what their spacing explains
_MOST_SKIPPED = 2  # invalid beams between two that still count as neighbours
_SAME_PLACE = 0.03  # m between two returns from one thin obstacle, plus the beam spacing
_HOLD_TIME = 0.6  # s for which a thin obstacle is kept while the beams miss it
_REMEMBERED = 1.0  # s for which an isolated return can confirm a later one
_NO_POINTS = np.empty((0, 2))


def without_split_beams(scan: Scan) -> Scan:
    """Invalidate beams that straddle an edge, and so give a range between two surfaces."""
    return changed(scan, ranges=_without_split_beams(scan.ranges, abs(scan.angle_increment)))


class DustFilter:
    """Tells dust from thin poles: only a pole gives a second isolated return in the same place."""

    def __init__(self) -> None:
        self._last: tuple[Scan, Pose] | None = None
        self._lone: list[tuple[float, float, float, bool]] = []  # x, y, time, confirmed

    def thin_obstacles(self, time: float) -> Matrix:
        """The recently confirmed isolated returns. Most sweeps miss such thin obstacles."""
        held = [
            (x, y) for x, y, seen, confirmed in self._lone if confirmed and seen > time - _HOLD_TIME
        ]
        return np.array(held) if held else _NO_POINTS

    def apply(self, scan: Scan, sensor: Pose, time: float) -> tuple[Scan, Matrix]:
        """The scan with its unconfirmed returns made invalid, and those returns as points.

        `sensor` and the points are in the odometry frame.
        """
        last, self._last = self._last, (scan, sensor)
        self._lone = [one for one in self._lone if one[2] > time - _REMEMBERED]
        step, dust, ranges = abs(scan.angle_increment), [], scan.ranges.copy()
        earlier = np.array([one[:2] for one in self._lone]) if self._lone else _NO_POINTS
        for beam in _lone_returns(scan.ranges, step).tolist():
            reach, angle = (
                ranges.item(beam),
                sensor.yaw + scan.angle_min + scan.angle_increment * beam,
            )
            x, y = sensor.x + reach * math.cos(angle), sensor.y + reach * math.sin(angle)
            radius = _SAME_PLACE + step * reach
            confirmed = _near_any(x, y, radius, earlier) or (
                last is not None and _hit(*last, x, y, radius)
            )
            self._lone.append((x, y, time, confirmed))
            if not confirmed:
                ranges[beam] = np.nan
                dust.append((x, y))
        return (changed(scan, ranges=ranges), np.array(dust)) if dust else (scan, _NO_POINTS)


def _hit(scan: Scan, sensor: Pose, x: float, y: float, radius: float) -> bool:
    """Whether the scan has a return within `radius` of a point."""
    first = scan.angle_min - sensor.bearing_to(x, y)
    return _near_a_beam(first, scan.angle_increment, scan.ranges, sensor.distance_to(x, y), radius)


@compiled
def _without_split_beams(ranges: Floats, step: float) -> Floats:
    kept = ranges.copy()
    for beam in _lone_returns(ranges, step):
        before, after = _neighbour(ranges, beam, -1, step), _neighbour(ranges, beam, 1, step)
        if min(before, after) >= 0:
            near, far = min(ranges[before], ranges[after]), max(ranges[before], ranges[after])
            if near < ranges[beam] < far < np.inf:
                kept[beam] = np.nan
    return kept


@compiled
def _lone_returns(ranges: Floats, step: float) -> Ints:
    beams, count = np.empty(len(ranges), np.int64), 0
    for beam in range(len(ranges)):
        joined = beam > 0 and abs(ranges[beam] - ranges[beam - 1]) < _SAME_SURFACE  # most are
        if not joined and _is_lone(ranges, beam, step):
            beams[count], count = beam, count + 1
    return beams[:count]


@inner
def _is_lone(ranges: Floats, beam: int, step: float) -> bool:
    """Whether this beam is a hit that belongs to neither neighbour's surface."""
    here = ranges[beam]
    if not math.isfinite(here):
        return False
    for side in (-1, 1):
        beside = _neighbour(ranges, beam, side, step)
        if beside < 0 or math.isinf(ranges[beside]):
            continue
        jump = abs(ranges[beside] - here)
        if jump < _SAME_SURFACE + 1.5 * step * here:
            return False
        beyond = _neighbour(ranges, beside, side, step)
        if beyond >= 0 and math.isfinite(ranges[beyond]):
            # On a wall seen at a shallow angle, the inverse range changes linearly.
            slope = (1 / ranges[beside] - 1 / ranges[beyond]) / _apart(ranges, beside, beyond)
            expected = 1 / (1 / ranges[beside] + slope * _apart(ranges, beam, beside))
            if abs(expected - here) < _SAME_SURFACE + jump / 4:
                return False
    return True


@inner
def _neighbour(ranges: Floats, beam: int, side: int, step: float) -> int:
    """The next valid beam to one side, or -1."""
    wraps = step * (len(ranges) + 1) > math.tau
    for apart in range(1, _MOST_SKIPPED + 2):
        other = (beam + side * apart) % len(ranges) if wraps else beam + side * apart
        if 0 <= other < len(ranges) and not math.isnan(ranges[other]):
            return other
    return -1


@inner
def _apart(ranges: Floats, one: int, other: int) -> int:
    return min(abs(one - other), len(ranges) - abs(one - other))


@compiled
def _near_any(x: float, y: float, radius: float, points: Matrix) -> bool:
    near = (points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2 < radius**2
    return bool(near.any())


@compiled
def _near_a_beam(
    first: float, increment: float, ranges: Floats, away: float, radius: float
) -> bool:
    """The point is `away` from the sensor, at bearing zero."""
    for beam in range(len(ranges)):
        if abs(ranges[beam] - away) < radius:
            across = 2 * ranges[beam] * away * math.cos(first + beam * increment)
            if ranges[beam] ** 2 + away**2 - across < radius**2:
                return True
    return False
