"""Detects that the robot may have been carried, by comparing each scan with the one before.

A look-alike place fits the map as well as the true one, so the map fit cannot detect this.
"""

import math
from collections import deque
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hal.compiled import Flags, Floats, Matrix, compiled
from hal.geometry import Pose, wrap
from hal.readings import Scan

# Lengths without a unit are multiples of the likelihood field's tolerance.
_JUMP = 1.5, 0.1  # length and rad by which a step may differ from every explanation of it
_SLIP = 0.5  # plus this fraction of the odometry's step
_STATIC_REACH = 0.5  # by which a hit on a mapped surface may shift between scans
_STATIC_DEPTH = 2.5  # how far a beam must pass beyond such a hit
_WALKING, _RUNNING = 3.5, 5.0  # m/s at which any other hit may move, allowing for the pose's error
_LEAST_INTERVAL = 0.1  # s
_BEARING_ERROR = 0.015  # rad
_LEAST_CHANGE, _LEAST_HITS = 0.01, 4  # a share of a scan's beams, and a count
_NOISE_SCANS, _NOISE_QUANTILE, _NOISE_FACTOR = 100, 0.9, 2.0


class ScanChange(IntEnum):
    NONE = 0
    SUDDEN = 1  # a surface appeared or stopped returning beams, which can also happen at rest
    VANISHED = 2  # beams now return from behind a surface that was there on the last scan


class MatchedScan(NamedTuple):
    scan: Scan
    mount: Pose
    time: float
    pose: Pose  # the body's, as matched to the map
    covariance: Matrix  # of that match
    odometry: Pose  # the body's, by wheels and gyro alone
    hits: Matrix  # in the map frame
    mapped: Flags  # whether each hit lies on a mapped surface


class KidnapDetector:
    """Compares a scan with the last one that was accepted."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._last: MatchedScan | None = None
        self._last_step = Pose()
        self._changes: deque[int] = deque([0], maxlen=_NOISE_SCANS)

    def accept(self, matched: MatchedScan) -> None:
        self._last_step = self._last.pose.towards(matched.pose) if self._last else Pose()
        self._last = matched

    def jumped(self, matched: MatchedScan) -> bool:
        """Whether the matched pose made a step that no driving, skid or stall explains."""
        if not (last := self._last):
            return False
        step, driven = last.pose.towards(matched.pose), last.odometry.towards(matched.odometry)
        # In a bare corridor a match is uncertain, and the first feature correctly moves it.
        covariance = last.covariance + matched.covariance
        shift = _JUMP[0] * self._tolerance + _SLIP * math.hypot(driven.x, driven.y)
        turn = _JUMP[1] + _SLIP * abs(driven.yaw) + 3 * math.sqrt(covariance[2, 2])
        allowed = shift**2 * np.eye(2) + 3**2 * covariance[:2, :2]
        explanations = np.array([driven, self._last_step, Pose()])
        misses = last.pose.to_parent(explanations[:, :2]) - matched.pose[:2]
        too_far = np.sum(misses @ np.linalg.inv(allowed) * misses, axis=1) > 1
        turned_too_far = all(abs(wrap(step.yaw - yaw)) > turn for yaw in explanations[:, 2])
        return bool(too_far.all()) or turned_too_far

    def change(self, matched: MatchedScan) -> ScanChange:
        """Classify changes in the scene that are too fast to be people moving.

        The threshold rises with the number of recent changes, to allow for a noisy sensor.
        """
        if not (last := self._last):
            return ScanChange.NONE
        count = self._differences(last, matched)
        noise = sorted(self._changes)[int(_NOISE_QUANTILE * (len(self._changes) - 1))]
        self._changes.append(count)
        least = max(_LEAST_HITS, _LEAST_CHANGE * len(matched.scan.ranges)) + _NOISE_FACTOR * noise
        # One poor map match also misaligns two scans. A real change shows by odometry too.
        if count < least or self._differences(last, _by_odometry(last, matched)) < least:
            return ScanChange.NONE
        vanished = self._seen_through(last, matched, _RUNNING, False)
        return ScanChange.VANISHED if vanished >= least else ScanChange.SUDDEN

    def _differences(self, one: MatchedScan, other: MatchedScan) -> int:
        vanished = self._seen_through(one, other, _WALKING, True)
        return vanished + self._seen_through(other, one, _WALKING, True)

    def _seen_through(
        self, matched: MatchedScan, other: MatchedScan, speed: float, no_return_is_clear: bool
    ) -> int:
        """How many hits of one scan lie in space that the other scan shows to be empty."""
        scan, hits = other.scan, other.pose.compose(other.mount).to_local(matched.hits)
        if not scan.angle_increment:
            return 0
        moved = speed * max(abs(other.time - matched.time), _LEAST_INTERVAL)
        static = _STATIC_REACH * self._tolerance, _STATIC_DEPTH * self._tolerance
        slack = np.where(matched.mapped[:, None], static, moved)
        clear = scan.range_max if no_return_is_clear else math.nan
        ranges = np.where(np.isinf(scan.ranges), clear, scan.ranges)
        return _count_passed(ranges, scan.angle_min, scan.angle_increment, hits, slack)


def _by_odometry(last: MatchedScan, matched: MatchedScan) -> MatchedScan:
    """The scan, placed by the odometry's step from the last one."""
    pose = last.pose.compose(last.odometry.towards(matched.odometry))
    return matched._replace(pose=pose, hits=pose.to_parent(matched.pose.to_local(matched.hits)))


@compiled
def _count_passed(
    ranges: Floats, angle_min: float, increment: float, hits: Matrix, slack: Matrix
) -> int:
    """Count hits that all nearby beams pass. `slack` rows are the search radius and least depth."""
    count = 0
    for i in range(len(hits)):
        distance, bearing = math.hypot(hits[i, 0], hits[i, 1]), math.atan2(hits[i, 1], hits[i, 0])
        along = ((bearing - angle_min) * math.copysign(1.0, increment)) % math.tau
        half = math.atan2(slack[i, 0], distance) + _BEARING_ERROR
        first = math.floor((along - half) / abs(increment))
        last = math.ceil((along + half) / abs(increment))
        if first < 0 or last >= len(ranges):
            continue
        passing = stopped = 0
        for beam in range(first, last + 1):  # an invalid beam is neither
            passing += ranges[beam] > distance + slack[i, 1]
            stopped += ranges[beam] <= distance + slack[i, 1]
        count += stopped == 0 and 3 * passing > 2 * (last - first + 1)
    return count
