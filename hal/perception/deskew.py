"""De-skews a sweep taken while moving into the scan that a lidar would give at one instant."""

import math

import numpy as np

from hal.compiled import Flags, Floats, Matrix, compiled, inner
from hal.geometry import Pose, wrapped
from hal.perception.history import PoseHistory
from hal.perception.stamps import time_of
from hal.readings import Scan

_STILL = 1e-4  # m and rad over a sweep
_SAME_SURFACE = 0.05, 0.04  # m, and a fraction of the range, between neighbouring beams
_WIDEST_GAP = 4.0  # beams, across which one surface is interpolated
_FRESH = 1.5  # sweep periods, for which the last sweep may fill this one's gaps


class Deskewer:
    """De-skews one lidar. The result keeps the sweep's angles, and is stamped at mid-sweep."""

    def __init__(self, mount: Pose) -> None:
        self._mount = mount
        self._previous: Scan | None = None

    def apply(self, sweep: Scan, history: PoseHistory) -> Scan:
        time = time_of(sweep) + sweep.duration / 2
        previous, self._previous = self._previous, sweep
        ranges, first = sweep.ranges, 0
        if sweep.duration and _moved(history, time_of(sweep), time_of(sweep) + sweep.duration):
            sensor = history.at(time).compose(self._mount)
            ranges, covered = self._project(sweep, history, sensor, sweep)
            if not sweep.is_full_circle:  # turning moves the edges of the field of view
                first, end = int(covered.argmax()), len(covered) - int(covered[::-1].argmax())
                ranges, covered = ranges[first:end], covered[first:end]
            if previous and _follows(sweep, previous) and not covered.all():
                # Turning leaves an unswept wedge, and driving exposes space behind edges.
                older = self._project(previous, history, sensor, sweep)[0][first:]
                ranges = np.where(covered, ranges, older[: len(ranges)])
        angle_min = sweep.angle_min + first * sweep.angle_increment
        return Scan(angle_min, sweep.angle_increment, sweep.range_max, ranges, time=time)

    def _project(
        self, sweep: Scan, history: PoseHistory, sensor: Pose, onto: Scan
    ) -> tuple[Floats, Flags]:
        """The range from `sensor` along each beam of `onto`, and whether the sweep covered it."""
        bodies = history.at_each(time_of(sweep) + sweep.beam_offsets)
        beams = sweep.angles, sweep.ranges, sweep.range_max
        bearings, ranges = _seen_from(sensor, bodies, self._mount, *beams)
        turn = math.tau / abs(onto.angle_increment)
        places = ((bearings - onto.angle_min) / onto.angle_increment + 0.5) % turn - 0.5
        return _resampled(places, ranges, len(onto.ranges))


def _moved(history: PoseHistory, start: float, end: float) -> bool:
    return max(map(abs, history.at(start).towards(history.at(end)))) > _STILL


def _follows(sweep: Scan, previous: Scan) -> bool:
    period = sweep.time_increment * math.tau / abs(sweep.angle_increment)
    return len(previous.ranges) > 1 and time_of(sweep) - time_of(previous) < _FRESH * period


@compiled
def _seen_from(
    sensor: Pose, bodies: Matrix, mount: Pose, angles: Floats, ranges: Floats, farthest: float
) -> tuple[Floats, Floats]:
    """Each beam's bearing and range from `sensor`. `bodies` has the body's pose at each beam."""
    bearings, moved = np.empty(len(ranges)), ranges.copy()
    for beam in range(len(ranges)):
        cos, sin = math.cos(bodies[beam, 2]), math.sin(bodies[beam, 2])
        along = bodies[beam, 2] + mount.yaw + angles[beam]
        reach = ranges[beam] if math.isfinite(ranges[beam]) else farthest
        x = bodies[beam, 0] + cos * mount.x - sin * mount.y + reach * math.cos(along) - sensor.x
        y = bodies[beam, 1] + sin * mount.x + cos * mount.y + reach * math.sin(along) - sensor.y
        bearings[beam] = wrapped(math.atan2(y, x) - sensor.yaw)
        if math.isfinite(ranges[beam]):
            moved[beam] = math.sqrt(x * x + y * y)
    return bearings, moved


@compiled
def _resampled(places: Floats, ranges: Floats, beams: int) -> tuple[Floats, Flags]:
    """Resample fractional beam indices onto whole beams. The nearest surface hides the others."""
    result, covered = np.full(beams, np.nan), np.zeros(beams, np.bool_)
    for i in range(len(places) - 1):
        one, other = places[i], places[i + 1]
        if 0 < abs(other - one) < _WIDEST_GAP and _same_surface(ranges[i], ranges[i + 1]):
            low, high = math.ceil(min(one, other)), math.floor(max(one, other))
            for beam in range(max(low, 0), min(high + 1, beams)):
                rise = ranges[i + 1] - ranges[i] if math.isfinite(ranges[i]) else 0.0
                between = ranges[i] + rise * (beam - one) / (other - one)
                if not between >= result[beam]:
                    result[beam], covered[beam] = between, True
    for i in range(len(places)):  # edges, and things as thin as one beam
        beam = int(places[i] + 0.5)
        if beam < beams:
            hides = ranges[i] < result[beam] and not _same_surface(ranges[i], result[beam])
            if hides or math.isnan(result[beam]):
                result[beam], covered[beam] = ranges[i], True
    return result, covered


@inner
def _same_surface(one: float, other: float) -> bool:
    """Two beams with no return count as one surface."""
    return one == other or abs(one - other) < _SAME_SURFACE[0] + _SAME_SURFACE[1] * min(one, other)
