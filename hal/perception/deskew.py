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
_SMALL_ANGLE = 0.02  # rad: below this an angle is its tangent, to 3 microradians
_WIDEST_GAP = 4.0  # beams, across which one surface is interpolated
_HARMLESS_GAP = 2  # invalid beams, which the filters and the guard bridge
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
        if sweep.duration and _moved(track := _track(sweep, history)):
            sensor = history.at(time).compose(self._mount)
            ranges, covered = self._project(sweep, track, sensor, sweep)
            if not sweep.is_full_circle:  # turning moves the edges of the field of view
                first, end = int(covered.argmax()), len(covered) - int(covered[::-1].argmax())
                ranges, covered = ranges[first:end], covered[first:end]
            if previous and _follows(sweep, previous) and (~covered).sum() > _HARMLESS_GAP:
                # Turning leaves an unswept wedge, and driving exposes space behind edges.
                older = self._project(previous, _track(previous, history), sensor, sweep)[0][first:]
                ranges = np.where(covered, ranges, older[: len(ranges)])
        angle_min = sweep.angle_min + first * sweep.angle_increment
        return Scan(angle_min, sweep.angle_increment, sweep.range_max, ranges, time=time)

    def _project(
        self, sweep: Scan, track: Matrix, sensor: Pose, onto: Scan
    ) -> tuple[Floats, Flags]:
        """The range from `sensor` along each beam of `onto`, and whether the sweep covered it."""
        origins = _origins(track, self._mount, sensor, sweep.beam_offsets)
        bearings, ranges = _seen_from(
            origins, sweep.angle_min, sweep.angle_increment, sweep.ranges, sweep.range_max
        )
        return _resampled(bearings, ranges, onto.angle_min, onto.angle_increment, len(onto.ranges))


def _track(sweep: Scan, history: PoseHistory) -> Matrix:
    return history.between(time_of(sweep), time_of(sweep) + sweep.duration)


def _moved(track: Matrix) -> bool:
    return bool(max(map(abs, (track[-1] - track[0]).tolist()[1:])) > _STILL)


def _follows(sweep: Scan, previous: Scan) -> bool:
    period = sweep.time_increment * math.tau / abs(sweep.angle_increment)
    return len(previous.ranges) > 1 and time_of(sweep) - time_of(previous) < _FRESH * period


@compiled
def _origins(track: Matrix, mount: Pose, sensor: Pose, offsets: Floats) -> Matrix:
    """The lidar's pose at each beam, in `sensor`'s frame. `track` is the body's, over the sweep."""
    knots, origins = np.empty((len(track), 3)), np.empty((len(offsets), 3))
    cos, sin = math.cos(sensor.yaw), math.sin(sensor.yaw)
    for i in range(len(track)):
        yaw = track[i, 3]
        x = track[i, 1] + math.cos(yaw) * mount.x - math.sin(yaw) * mount.y - sensor.x
        y = track[i, 2] + math.sin(yaw) * mount.x + math.cos(yaw) * mount.y - sensor.y
        knots[i, 0], knots[i, 1] = cos * x + sin * y, cos * y - sin * x
        knots[i, 2] = wrapped(yaw + mount.yaw - sensor.yaw)
    for beam in range(len(offsets)):
        time, i = track[0, 0] + offsets[beam], 0
        while i + 2 < len(track) and track[i + 1, 0] < time:
            i += 1
        share = (time - track[i, 0]) / max(track[i + 1, 0] - track[i, 0], 1e-9)
        for axis in range(3):
            origins[beam, axis] = knots[i, axis] + share * (knots[i + 1, axis] - knots[i, axis])
    return origins


@compiled
def _seen_from(
    origins: Matrix, first: float, increment: float, ranges: Floats, farthest: float
) -> tuple[Floats, Floats]:
    """Each beam's bearing and range in the frame that its origin is given in."""
    bearings, moved = np.empty(len(ranges)), ranges.copy()
    for beam in range(len(ranges)):
        x, y, along = (
            origins[beam, 0],
            origins[beam, 1],
            origins[beam, 2] + first + beam * increment,
        )
        cos, sin, hit = math.cos(along), math.sin(along), math.isfinite(ranges[beam])
        ahead, aside = (ranges[beam] if hit else farthest) + cos * x + sin * y, cos * y - sin * x
        small = abs(aside) < _SMALL_ANGLE * ahead  # atan2 would take most of the time
        bearings[beam] = along + (aside / ahead if small else math.atan2(aside, ahead))
        if hit:
            moved[beam] = math.sqrt(ahead * ahead + aside * aside)
    return bearings, moved


@compiled
def _resampled(
    bearings: Floats, ranges: Floats, first: float, increment: float, beams: int
) -> tuple[Floats, Flags]:
    """Resample onto evenly spaced beams. The nearest surface hides the others."""
    places, turn = np.empty(len(bearings)), math.tau / abs(increment)
    for i in range(len(places)):
        place = (bearings[i] - first) / increment
        places[i] = place - turn * math.floor((place + 0.5) / turn)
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
