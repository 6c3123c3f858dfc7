"""Crumbs, and the choice of where to drop one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal.compiled import Matrix
from hal.geometry import Pose, wrap
from hal.readings import Scan

DEVIATION = 0.01  # m: the most by which the line through the crumbs misses the track
GOOD_LINK = 0.7

_SPEED_STEP = 0.1  # of the speed
_LONGEST_GAP = 2.0  # body lengths, so that a crumb is never far from what it is tied to
_LONGEST_WAIT = 0.5  # s of driving, which is what a crash can lose
_VIEW_TURN = 0.8  # rad
_VIEW_BEAMS = 360
_VIEW_STEPS = 60_000  # to the lidar's greatest range


class StoredScan(NamedTuple):
    """A scan, made small, by which the place can be known again."""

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
    serial: int  # it rises along the trail
    pose: Pose  # in the map frame, as it was believed then
    speed: float
    link: float | None  # the link's quality
    view: StoredScan | None = None
    anchor: Any = None  # ties it to this run's map; one from an earlier run has none


class CrumbSampler:
    """Keeps only the samples that the line needs. It judges by odometry, which is smooth."""

    def __init__(self, length: float) -> None:
        self.held: Crumb | None = None  # the latest sample, if it was not kept
        self._length = length
        self._since: list[Pose] = []  # the last crumb's odometry, and each sample's since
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
        """The crumbs to keep: maybe the sample before this one, and maybe this one."""
        kept = []
        if self.held and not _straight(self._since, odometry):
            kept.append(self._keep(self.held, self._since[-1], now))
        self.held = sample
        self._since.append(odometry)
        last = self._last
        far = odometry.distance_to(*self._since[0][:2]) > _LONGEST_GAP * self._length
        if (
            last is None
            or sample.view
            or far
            or now - self._kept_at > _LONGEST_WAIT
            or _differ(last, sample)
        ):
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
    """Whether the samples all lie by the chord from the first to `end`."""
    start = samples[0]
    chord = Pose(start.x, start.y, math.atan2(end.y - start.y, end.x - start.x))
    length = start.distance_to(end.x, end.y)
    offsets = (chord.towards(sample) for sample in samples[1:])
    return all(math.hypot(max(-x, x - length, 0.0), y) <= DEVIATION for x, y, _ in offsets)


def _differ(one: Crumb, other: Crumb) -> bool:
    pace = abs(one.speed - other.speed) > _SPEED_STEP * max(abs(one.speed), abs(other.speed), 1.0)
    return pace or ((one.link or 0) >= GOOD_LINK) != ((other.link or 0) >= GOOD_LINK)
