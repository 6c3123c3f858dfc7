"""Fast queries of the distance between a footprint and a cloud of obstacle points."""

import math
from typing import NamedTuple

import numpy as np

from hal.compiled import Floats, Matrix, compiled, inner
from hal.geometry import polygon_distance

_CLUSTER = 16  # points; neighbours in a scan are close, so whole clusters can be skipped


class ObstacleCloud(NamedTuple):
    points: Matrix  # x, y, and the allowance of a point that is already within the margin
    clusters: Matrix  # x, y and radius of the bounding circle of each run of points
    footprint: Matrix
    box: Floats  # the footprint's middle x and y, half length, half width and half diagonal


@compiled
def gather(points: Matrix, footprint: Matrix, margin: float, reach: float) -> ObstacleCloud:
    """Collect the points within `reach` of a body at the origin.

    A point that is already inside the margin counts as just outside it, so the robot may move away
    from it or past it, but no closer.
    """
    low_x, high_x, low_y, high_y = np.inf, -np.inf, np.inf, -np.inf
    for i in range(len(footprint)):
        low_x, high_x = min(low_x, footprint[i, 0]), max(high_x, footprint[i, 0])
        low_y, high_y = min(low_y, footprint[i, 1]), max(high_y, footprint[i, 1])
    half_x, half_y = (high_x - low_x) / 2, (high_y - low_y) / 2
    box = np.array([low_x + half_x, low_y + half_y, half_x, half_y, math.hypot(half_x, half_y)])
    near, count = np.zeros((len(points), 3)), 0
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        squared = (x - box[0]) ** 2 + (y - box[1]) ** 2
        if squared < (reach + box[4]) ** 2:
            near[count, 0], near[count, 1] = x, y
            if squared < (margin + box[4]) ** 2:
                near[count, 2] = max(margin + 1e-7 - polygon_distance(footprint, x, y), 0.0)
            count += 1
    clusters = np.zeros(((count + _CLUSTER - 1) // _CLUSTER, 3))
    for cluster in range(len(clusters)):
        first, last = cluster * _CLUSTER, min((cluster + 1) * _CLUSTER, count)
        x, y = near[(first + last) // 2, 0], near[(first + last) // 2, 1]
        squared = 0.0
        for i in range(first, last):
            squared = max(squared, (near[i, 0] - x) ** 2 + (near[i, 1] - y) ** 2)
        clusters[cluster, 0], clusters[cluster, 1], clusters[cluster, 2] = x, y, math.sqrt(squared)
    return ObstacleCloud(near[:count], clusters, footprint, box)


@compiled
def gap(cloud: ObstacleCloud, x: float, y: float, yaw: float, enough: float) -> float:
    """The distance from the footprint at a pose to the nearest point, capped at `enough`."""
    points, clusters, box = cloud.points, cloud.clusters, cloud.box
    cos, sin = math.cos(yaw), math.sin(yaw)
    middle_x, middle_y = x + cos * box[0] - sin * box[1], y + sin * box[0] + cos * box[1]
    least = enough
    for cluster in range(len(clusters)):
        apart = (clusters[cluster, 0] - middle_x) ** 2 + (clusters[cluster, 1] - middle_y) ** 2
        if apart > (clusters[cluster, 2] + box[4] + max(least, 0.0)) ** 2:
            continue
        for i in range(cluster * _CLUSTER, min((cluster + 1) * _CLUSTER, len(points))):
            dx, dy = points[i, 0] - middle_x, points[i, 1] - middle_y
            ahead, left = cos * dx + sin * dy, cos * dy - sin * dx
            if _nearer_than(abs(ahead) - box[2], abs(left) - box[3], least):
                distance = polygon_distance(cloud.footprint, ahead + box[0], left + box[1])
                least = min(least, distance + points[i, 2])
    return least


@inner
def _nearer_than(beyond_end: float, beyond_side: float, distance: float) -> bool:
    if beyond_end > 0 and beyond_side > 0:
        return distance > 0 and beyond_end**2 + beyond_side**2 < distance**2
    return max(beyond_end, beyond_side) < distance
