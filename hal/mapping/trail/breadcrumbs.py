"""Breadcrumbs, and the sampler that decides where to record one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal.compiled import Matrix
from hal.geometry import Pose, wrap
from hal.readings import Scan

DEVIATION = 0.01  # m: the most that the line through the breadcrumbs strays from the track
GOOD_LINK = 0.7

_SPEED_STEP = 0.1  # of the speed
_LONGEST_GAP = 2.0  # body lengths, so that a breadcrumb is never far from its anchor
_LONGEST_WAIT = 0.5  # s of driving, which is the most that a crash can lose
_VIEW_TURN = 0.8  # rad
_VIEW_BEAMS = 360
_VIEW_STEPS = 60_000  # to the lidar's greatest range


class StoredScan(NamedTuple):
    """A compressed scan, used to recognise the place later."""

    mount: Pose
    angle_min: float
    angle_increment: float
    range_max: float
    steps: NDArray[np.uint16]  # 0 where there was no hit

    @classmethod
    def of(cls, scan: Scan, mount: Pose) -> "StoredScan":
        every = math.ceil(len(scan.ranges) / _VIEW_BEAMS)
        shares = np.nan_to_num(scan.ranges[::every] / scan.range_max, posinf=0.0)
        steps = np.rint(shares * _VIEW_STEPS).astype(np.uint16)
        return cls(mount, scan.angle_min, scan.angle_increment * every, scan.range_max, steps)

    def scan(self) -> Scan:
        ranges = self.steps * (self.range_max / _VIEW_STEPS)
        return Scan.classify(self.angle_min, self.angle_increment, 0.0, self.range_max, ranges)


class Crumb(NamedTuple):
    serial: int  # increases along the trail
    pose: Pose  # in the map frame, as estimated at the time
    speed: float
    link: float | None  # the link's quality
    view: StoredScan | None = None
    anchor: Any = None  # in this run's map; None for a breadcrumb from an earlier run


class CrumbSampler:
    """Keeps only the samples needed to describe the path, judged by the smooth odometry pose."""

    def __init__(self, length: float) -> None:
        self.held: Crumb | None = None  # the latest sample, if it was not kept
        self._length = length
        self._since: list[Pose] = []  # odometry at the last breadcrumb and each sample since
        self._last: Crumb | None = None
        self._kept_at = -math.inf
        self._viewed: Pose | None = None

    def wants_sample(self, odometry: Pose) -> bool:
        return not self._since or odometry.distance_to(*self._since[-1][:2]) > self._length / 20

    def wants_view(self, odometry: Pose) -> bool:
        if self._viewed is None:
            return True
        far = odometry.distance_to(*self._viewed[:2]) > _LONGEST_GAP * self._length
        return far or abs(wrap(odometry.yaw - self._viewed.yaw)) > _VIEW_TURN

    def offer(self, sample: Crumb, odometry: Pose, now: float) -> list[Crumb]:
        """Return the breadcrumbs to keep: the previous sample, this one, both or neither."""
        kept = []
        if self.held and not _straight(self._since, odometry):
            kept.append(self._keep(self.held, self._since[-1], now))
        self.held = sample
        self._since.append(odometry)
        last = self._last
        far = odometry.distance_to(*self._since[0][:2]) > _LONGEST_GAP * self._length
        overdue = now - self._kept_at > _LONGEST_WAIT
        if last is None or sample.view or far or overdue or _differ(last, sample):
            kept.append(self._keep(sample, odometry, now))
        return kept

    def _keep(self, crumb: Crumb, odometry: Pose, now: float) -> Crumb:
        self._last, self._since, self._kept_at, self.held = crumb, [odometry], now, None
        self._viewed = odometry if crumb.view else self._viewed
        return crumb


def table(crumbs: Sequence[Crumb]) -> Matrix:
    """Rows of x, y and yaw."""
    return np.array([crumb.pose for crumb in crumbs], float).reshape(-1, 3)


def _straight(samples: list[Pose], end: Pose) -> bool:
    """Whether all samples lie within `DEVIATION` of the chord from the first to `end`."""
    start = samples[0]
    chord = Pose(start.x, start.y, math.atan2(end.y - start.y, end.x - start.x))
    length = start.distance_to(end.x, end.y)
    offsets = (chord.towards(sample) for sample in samples[1:])
    return all(math.hypot(max(-x, x - length, 0.0), y) <= DEVIATION for x, y, _ in offsets)


def _differ(one: Crumb, other: Crumb) -> bool:
    pace = abs(one.speed - other.speed) > _SPEED_STEP * max(abs(one.speed), abs(other.speed), 1.0)
    return pace or ((one.link or 0) >= GOOD_LINK) != ((other.link or 0) >= GOOD_LINK)
