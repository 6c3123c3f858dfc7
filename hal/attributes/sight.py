"""Which ground the range sensors have seen to be empty."""

import math
from typing import NamedTuple

import numpy as np

from hal.compiled import Floats, Matrix, compiled, inner
from hal.geometry import Pose, polygon_distance, wrapped
from hal.readings import Scan

_BINS = 360
_REMEMBERED = 96  # views
_OUT_OF_VIEW = -1.0
_VOUCHED = 7  # spacings: from farther off, a little drift in heading would hide a chair


class Views(NamedTuple):
    """Each view is a sensor's pose in the odometry frame, and how far it saw in each direction."""

    poses: Matrix  # x, y, yaw, and the time at which it was stored
    reach: Matrix  # a row a view; NaN where the beams were invalid
    live: int  # the first rows are each sensor's latest view, and the rest are memory


class Sight:
    def __init__(self, mounts: list[Pose], footprint: Matrix, spacing: float) -> None:
        rows = len(mounts) + _REMEMBERED
        self.views = Views(
            np.full((rows, 4), -1e9), np.full((rows, _BINS), _OUT_OF_VIEW), len(mounts)
        )
        self._spacing = spacing
        self._under_body = [_reach_of_body(footprint, mount, spacing / 25) for mount in mounts]

    def look(self, sensor: int, pose: Pose, scan: Scan, now: float) -> None:
        _bin(
            self.views.reach[sensor],
            scan.angle_min,
            scan.angle_increment,
            scan.ranges,
            scan.range_max,
        )
        _store(self.views, sensor, pose, now, self._under_body[sensor], self._spacing)

    def faces(self, x: float, y: float) -> bool:
        """Whether a place, in the odometry frame, is in some sensor's field of view."""
        views = self.views
        for pose, reach in zip(views.poses[: views.live].tolist(), views.reach, strict=False):
            bearing = Pose(*pose[:3]).bearing_to(x, y) / math.tau % 1.0
            if reach[int(bearing * _BINS) % _BINS] != _OUT_OF_VIEW:
                return True
        return False

    def never_faced(self, x: float, y: float) -> bool:
        """Whether a place is in a blind spot, and was not seen before."""
        return not (self.faces(x, y) or has_seen(self.views, x, y))


@compiled
def has_seen(views: Views, x: float, y: float) -> bool:
    """Memory stands in for a sensor that faces elsewhere, but not for one that has gone blind."""
    blind = False
    for view in range(len(views.poses)):
        if view == views.live and blind:
            return False
        dx, dy = x - views.poses[view, 0], y - views.poses[view, 1]
        bearing = (math.atan2(dy, dx) - views.poses[view, 2]) / math.tau % 1.0
        reach = views.reach[view, int(bearing * _BINS) % _BINS]
        if reach >= math.hypot(dx, dy):
            return True
        blind = blind or math.isnan(reach)
    return False


@compiled
def _bin(reach: Floats, first: float, increment: float, ranges: Floats, farthest: float) -> None:
    """A bin takes the longest of the beams round it, so one bad beam leaves no hole."""
    spread = int(math.tau / _BINS / abs(increment) / 2) + 1
    for i in range(_BINS):
        beam = beam_towards((i + 0.5) * math.tau / _BINS, first, increment, len(ranges))
        reach[i] = _OUT_OF_VIEW if beam < 0 else np.nan
        if beam >= 0:
            for near in range(max(beam - spread, 0), min(beam + spread + 1, len(ranges))):
                if not (math.isnan(ranges[near]) or ranges[near] <= reach[i]):
                    reach[i] = min(ranges[near], farthest)


@inner
def beam_towards(angle: float, first: float, increment: float, beams: int) -> int:
    """The nearest beam to an angle in the sensor's frame, or -1 outside its field of view."""
    turn = ((angle - first) / increment + 0.5) % (math.tau / abs(increment))
    return int(turn) if turn < beams else -1


@compiled
def _store(
    views: Views, sensor: int, pose: Pose, now: float, under_body: Floats, spacing: float
) -> None:
    """Remember the view in place of one like it, or else of the oldest.

    It is remembered short: odometry drifts, and what ended each beam may have been forgotten.
    """
    slot = views.live + int(np.argmin(views.poses[views.live :, 3]))
    for view in range(views.live, len(views.poses)):
        apart = math.hypot(views.poses[view, 0] - pose.x, views.poses[view, 1] - pose.y)
        if apart < spacing and abs(wrapped(views.poses[view, 2] - pose.yaw)) < 0.5:
            # A view from a little way off stays, or a crawl would drag one view along for ever.
            slot = view if apart < spacing / 20 and now - views.poses[view, 3] > 1.0 else -1
            break
    for row in (sensor, slot):
        if row >= 0:
            views.poses[row, 0], views.poses[row, 1] = pose.x, pose.y
            views.poses[row, 2], views.poses[row, 3] = pose.yaw, now
    if slot >= 0:
        for i in range(_BINS):
            seen = views.reach[sensor, i] - spacing / 2
            seen = _VOUCHED * spacing if seen > _VOUCHED * spacing else seen  # NaN stays
            views.reach[slot, i] = seen if seen > under_body[i] else under_body[i]


def _reach_of_body(footprint: Matrix, mount: Pose, step: float) -> Floats:
    reach = np.zeros(_BINS)
    _march_to_outline(reach, mount.to_local(footprint), step)
    return reach


@compiled
def _march_to_outline(reach: Floats, footprint: Matrix, step: float) -> None:
    for i in range(_BINS):
        cos, sin = math.cos((i + 0.5) * math.tau / _BINS), math.sin((i + 0.5) * math.tau / _BINS)
        while polygon_distance(footprint, reach[i] * cos, reach[i] * sin) < step:
            reach[i] += step
