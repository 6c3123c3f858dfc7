"""Cuts a scan into segments: runs of neighbouring returns, such as a leg, a body or a wall."""

import math
from typing import NamedTuple

import numpy as np

from hal.compiled import Floats, Ints, Matrix, compiled, inner
from hal.geometry import Pose
from hal.perception.motion_evidence import MOVED, SETTLED, STATIC
from hal.readings import Scan

WIDEST = 1.5  # m: anything wider that seems to move is a wall, seen with wheel slip

_GAP, _GAP_BEAMS = 0.1, 3.0  # between two segments: m, plus this many beam spacings
_DEEPEST = 0.35  # m of radius; anything larger is taken to be flat
_FEWEST_MOVED = 3  # returns, unless the segment stands free and has fewer
_PRIOR_WEIGHT = 0.02  # the weight of the prediction in a disc fit, relative to one return
_NO_BEAMS = np.empty(0, np.int64)


class Segment(NamedTuple):
    x: float  # of the centre of a disc behind the returns
    y: float
    width: float  # across the line of sight
    points: Matrix
    beams: Ints
    moved: bool  # whether enough of the returns have moved
    static: bool  # whether most were there a moment ago, and not under way
    settled: bool  # whether half have been there for a while
    edges: int  # on how many sides the beams pass it; none for a wall seen through a door
    sensor: Pose

    @property
    def whole(self) -> bool:
        return self.edges == 2

    @classmethod
    def of(cls, points: Matrix, sensor: Pose, beam_angle: float, whole: bool) -> "Segment":
        """A segment from returns that were grouped in some other way."""
        x, y, width = _disc(points, sensor, beam_angle)
        return cls(x, y, width, points, _NO_BEAMS, False, False, False, 1 + whole, sensor)

    def fitted(self, radius: float, expected: Floats) -> Floats:
        """The centre of a disc of known radius that is partly hidden."""
        return np.array(_fit_disc(self.points, self.sensor, radius, expected[0], expected[1]))


def find_segments(scan: Scan, sensor: Pose, evidence: Ints, widest: float) -> list[Segment]:
    """The segments up to `widest` long, in the frame in which `sensor` is given."""
    first, step = scan.angle_min, scan.angle_increment
    points, beams, rows = _cut(scan.ranges, first, step, sensor, evidence, widest)
    found = []
    for start, stop, x, y, width, moved, static, settled, edges in rows.tolist():
        run, kind = slice(int(start), int(stop)), (moved > 0, static > 0, settled > 0, int(edges))
        found.append(Segment(x, y, width, points[run], beams[run], *kind, sensor))
    return found


@compiled
def _cut(
    ranges: Floats, first: float, increment: float, sensor: Pose, evidence: Ints, widest: float
) -> tuple[Matrix, Ints, Matrix]:
    """The valid beams' points and numbers, and a row for each segment of those."""
    step = abs(increment)
    wraps = step * (len(ranges) + 1) > math.tau
    begin = _farthest_beam(ranges) if wraps else 0  # so that no near object is cut in two
    points, beams, count = np.empty((len(ranges), 2)), np.empty(len(ranges), np.int64), 0
    for i in range(len(ranges)):
        beam = (begin + i) % len(ranges)
        if not math.isnan(ranges[beam]):
            angle = sensor.yaw + first + beam * increment
            points[count, 0] = sensor.x + ranges[beam] * math.cos(angle)
            points[count, 1] = sensor.y + ranges[beam] * math.sin(angle)
            beams[count], count = beam, count + 1
    rows, found = np.empty((count + 1, 9)), 0

    def add(start: int, stop: int) -> int:
        moved = static = settled = 0
        for beam in beams[start:stop]:
            moved, static = moved + (evidence[beam] == MOVED), static + (evidence[beam] >= STATIC)
            settled += evidence[beam] == SETTLED
        clear_before = ranges[beams[(start - 1) % count]] > ranges[beams[start]] + _GAP
        clear_after = ranges[beams[stop % count]] > ranges[beams[stop - 1]] + _GAP
        edges = int(clear_before and (wraps or start > 0))
        edges += int(clear_after and (wraps or stop < count))
        row = rows[found]
        row[0], row[1] = start, stop
        row[2], row[3], row[4] = _disc(points[start:stop], sensor, step)
        row[5] = edges > 0 and moved >= (min(stop - start, 2) if edges == 2 else _FEWEST_MOVED)
        row[6], row[7], row[8] = 2 * static > stop - start, 2 * settled >= stop - start, edges
        return 1

    start = 0
    for stop in range(1, count + 1):
        gap = _GAP + _GAP_BEAMS * step * ranges[beams[stop - 1]]
        if stop < count and _apart(points, stop - 1, stop) < gap < np.inf:
            continue
        middle = (start + stop) // 2
        if math.isinf(gap):
            pass
        elif _apart(points, start, middle) + _apart(points, middle, stop - 1) < widest:
            found += add(start, stop)
        else:  # someone may be close beside a wall
            run = start
            for i in range(start, stop + 1):
                if i == stop or evidence[beams[i]] != MOVED:
                    if i - run >= _FEWEST_MOVED and _apart(points, run, i - 1) < WIDEST:
                        found += add(run, i)
                    run = i + 1
        start = stop
    return points, beams, rows[:found]


@inner
def _farthest_beam(ranges: Floats) -> int:
    farthest = 0
    for beam in range(len(ranges)):
        if ranges[beam] > ranges[farthest] or math.isnan(ranges[farthest]):
            farthest = beam
    return farthest


@inner
def _apart(points: Matrix, one: int, other: int) -> float:
    dx, dy = points[one, 0] - points[other, 0], points[one, 1] - points[other, 1]
    return math.sqrt(dx * dx + dy * dy)


@inner
def _mean(points: Matrix) -> tuple[float, float]:
    return points[:, 0].sum() / len(points), points[:, 1].sum() / len(points)


@compiled
def _disc(points: Matrix, sensor: Pose, beam_angle: float) -> tuple[float, float, float]:
    """The centre and width. On average, a disc's near side is pi/4 radii from its centre."""
    x, y = _mean(points)
    distance = max(math.hypot(x - sensor.x, y - sensor.y), 1e-6)
    cos, sin = (x - sensor.x) / distance, (y - sensor.y) / distance
    low, high = np.inf, -np.inf
    for i in range(len(points)):
        across = cos * points[i, 1] - sin * points[i, 0]
        low, high = min(low, across), max(high, across)
    width = high - low + beam_angle * distance
    depth = math.pi / 4 * min(width / 2, _DEEPEST)
    return x + depth * cos, y + depth * sin, width


@compiled
def _fit_disc(
    points: Matrix, sensor: Pose, radius: float, expected_x: float, expected_y: float
) -> tuple[float, float]:
    """Gauss-Newton, from behind the returns. With few returns, the expected centre counts."""
    x, y = _mean(points)
    behind = radius / max(math.hypot(x - sensor.x, y - sensor.y), 1e-6)
    x, y = x + behind * (x - sensor.x), y + behind * (y - sensor.y)
    for _ in range(5):
        xx, xy, yy = _PRIOR_WEIGHT, 0.0, _PRIOR_WEIGHT
        pull_x, pull_y = _PRIOR_WEIGHT * (expected_x - x), _PRIOR_WEIGHT * (expected_y - y)
        for i in range(len(points)):
            length = max(math.hypot(x - points[i, 0], y - points[i, 1]), 1e-6)
            cos, sin = (x - points[i, 0]) / length, (y - points[i, 1]) / length
            xx, xy, yy = xx + cos * cos, xy + cos * sin, yy + sin * sin
            pull_x, pull_y = pull_x + cos * (radius - length), pull_y + sin * (radius - length)
        determinant, most = xx * yy - xy * xy, radius / 3
        x += min(max((yy * pull_x - xy * pull_y) / determinant, -most), most)
        y += min(max((xx * pull_y - xy * pull_x) / determinant, -most), most)
    return x, y
