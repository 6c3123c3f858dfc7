"""Extracts surface points, each with a normal, from a scan for matching."""

import math

import numpy as np

from hal.compiled import Floats, Matrix, compiled, inner
from hal.geometry import Pose
from hal.readings import Scan

# Surfaces are a matrix with one point per row, and these columns.
X, Y = 0, 1
NORMAL_X, NORMAL_Y = 2, 3  # towards the side that it was seen from
TILT = 4  # rad², the variance of the normal's direction
ISOLATED = 5  # 1 on a small isolated object, such as a post or a person; otherwise 0
TRUST = 6  # the weight in matching, 0 to 1
COLUMNS = 7

_NOISE = 0.2  # cells, the least standard deviation of a range
_FLAT = 0.4  # cells RMS from a line
_PATCH = 4.0  # cells each way along a surface that give its normal
_SMALL = 12.0  # cells, the width of the largest isolated object
_GRAZING = 0.04  # cosine of incidence; a line more parallel to the beam is edge smear
_MOST_TILT = 0.05  # rad²
_FARTHEST = 2000.0  # cells
_ISOLATED_TRUST = 0.1  # until a second keyframe sees it in the same place


def find_surfaces(scan: Scan, mount: Pose, cell: float) -> Matrix:
    """The surface points in a scan, about one per cell, in the body's frame."""
    points = _thin(scan.ranges / cell, scan.angle_min, scan.angle_increment)
    surfaces = _orient(points, _find_isolated(points))
    surfaces[:, :2] *= cell
    return moved(surfaces, mount)


@compiled
def moved(surfaces: Matrix, pose: Pose) -> Matrix:
    """Transform surfaces from a pose's frame to its parent frame."""
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    result = surfaces.copy()
    for i in range(len(surfaces)):
        x, y, nx, ny = surfaces[i, X], surfaces[i, Y], surfaces[i, NORMAL_X], surfaces[i, NORMAL_Y]
        result[i, X], result[i, Y] = pose.x + cos * x - sin * y, pose.y + sin * x + cos * y
        result[i, NORMAL_X], result[i, NORMAL_Y] = cos * nx - sin * ny, sin * nx + cos * ny
    return result


@compiled
def _thin(ranges: Floats, first_angle: float, increment: float) -> Matrix:
    """Average each run of hits within a cell. Rows are x, y, and 1 if it follows open space."""
    points = np.empty((len(ranges), 3))
    count, members, start_x, start_y, opening = 0, 0, np.inf, np.inf, False
    for beam in range(len(ranges)):
        if not ranges[beam] < _FARTHEST:
            opening = opening or not math.isnan(ranges[beam])
            continue
        angle = first_angle + beam * increment
        x, y = ranges[beam] * math.cos(angle), ranges[beam] * math.sin(angle)
        if (x - start_x) ** 2 + (y - start_y) ** 2 > 1:
            points[count, 0], points[count, 1], points[count, 2] = x, y, opening
            count, members, start_x, start_y = count + 1, 1, x, y
        else:
            members += 1
            points[count - 1, 0] += (x - points[count - 1, 0]) / members
            points[count - 1, 1] += (y - points[count - 1, 1]) / members
        opening = False
    return points[:count]


@compiled
def _find_isolated(points: Matrix) -> Floats:
    """1 for each point of a small cluster that is nearer than what lies to either side."""
    isolated = np.zeros(len(points))
    first = 0
    for last in range(len(points)):
        after = last + 1
        if after < len(points) and _gap(points, last, after) < _PATCH:
            continue
        clear_before = points[first, 2] > 0 or (first > 0 and _behind(points, first - 1, first))
        clear_after = after == len(points) or points[after, 2] > 0 or _behind(points, after, last)
        if clear_before and clear_after and _gap(points, first, last) < _SMALL:
            for i in range(first, after):
                isolated[i] = 1.0
        first = after
    return isolated


@compiled
def _orient(points: Matrix, isolated: Floats) -> Matrix:
    """Give each point a normal. A lone point that may be part of a wall is dropped, because as a
    landmark it would seem to move along the wall with the robot."""
    surfaces = np.empty((len(points), COLUMNS))
    count = 0
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        distance = math.sqrt(x * x + y * y)
        nx, ny, tilt = _normal(points, i, isolated[i] > 0)
        facing = -(nx * x + ny * y) / distance
        if abs(facing) < _GRAZING:
            if not isolated[i]:
                continue
            nx, ny, facing = -x / distance, -y / distance, 1.0
        sign = math.copysign(1.0, facing)
        row = surfaces[count]
        row[X], row[Y], row[NORMAL_X], row[NORMAL_Y] = x, y, sign * nx, sign * ny
        row[TILT], row[ISOLATED] = min(tilt, _MOST_TILT), isolated[i]
        row[TRUST] = _ISOLATED_TRUST if isolated[i] else 1.0
        count += 1
    return surfaces[:count]


@inner
def _normal(points: Matrix, i: int, isolated: bool) -> tuple[float, float, float]:
    """The normal at a point and its variance, from the best line through it. Zero if none."""
    low = high = i
    while low > 0 and _gap(points, low - 1, i) < _PATCH:
        low -= 1
    while high + 1 < len(points) and _gap(points, high + 1, i) < _PATCH:
        high += 1
    if not isolated:
        # Try both sides, then one side (a corner), then the next beams (a far or oblique wall).
        spans = (low, high), (low, i), (i, high), (i - 1, i + 1), (i - 2, i), (i, i + 2)
        for first, last in spans:
            if first < 0 or last >= len(points) or last - first < 2:
                continue
            if first < low or last > high:
                one, other = _gap(points, first, first + 1), _gap(points, first + 1, last)
                if max(one, other) > 2.5 * min(one, other):
                    continue
            nx, ny, tilt, roughness = _fit_line(points, first, last)
            if roughness < _FLAT:
                return nx, ny, tilt
    if high == low:
        return 0.0, 0.0, _MOST_TILT
    nx, ny, tilt, _ = _fit_line(points, max(low, i - 1), min(high, i + 1))
    return nx, ny, tilt if isolated else _MOST_TILT


@inner
def _fit_line(points: Matrix, first: int, last: int) -> tuple[float, float, float, float]:
    """The normal, its variance and the RMS distance of the points from the line."""
    count = last - first + 1
    sx = sy = xx = xy = yy = 0.0
    for i in range(first, last + 1):
        x, y = points[i, 0] - points[first, 0], points[i, 1] - points[first, 1]
        sx, sy, xx, xy, yy = sx + x, sy + y, xx + x * x, xy + x * y, yy + y * y
    xx, xy, yy = xx - sx * sx / count, xy - sx * sy / count, yy - sy * sy / count
    along = (xx + yy + math.sqrt((xx - yy) ** 2 + 4 * xy * xy)) / 2 + 1e-12
    across = max(xx + yy - along, 0.0) / max(count - 2, 1)
    nx, ny = (-xy, along - yy) if xx > yy else (along - xx, -xy)
    length = math.sqrt(nx * nx + ny * ny)
    return nx / length, ny / length, max(across, _NOISE**2) / along, math.sqrt(across)


@inner
def _gap(points: Matrix, i: int, j: int) -> float:
    return math.sqrt((points[i, 0] - points[j, 0]) ** 2 + (points[i, 1] - points[j, 1]) ** 2)


@inner
def _behind(points: Matrix, i: int, j: int) -> bool:
    farther = math.hypot(points[i, 0], points[i, 1]) - math.hypot(points[j, 0], points[j, 1])
    return farther > _PATCH / 2
