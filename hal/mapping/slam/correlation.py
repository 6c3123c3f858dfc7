"""Correlative scan matching: try every pose in a window, coarsely, and list the best."""

import math

import numpy as np

from hal.compiled import FloatGrid, Matrix, compiled
from hal.geometry import Pose, wrap
from hal.mapping.slam.submap import Submap

STEP = 3.0  # cells between the positions that are tried
_MOST_POINTS = 160
_FARTHEST = 400.0  # cells; farther points would need a finer angular step
_APART = 3  # steps between one peak and the next
_WORTHWHILE = 0.7  # of the best score


def likely_poses(
    surfaces: Matrix, submap: Submap, centre: Pose, shift: float, turn: float, count: int
) -> list[Pose]:
    """Up to `count` distinct poses within `shift` and `turn` of the centre, the best first."""
    step = STEP * submap.cell
    points = surfaces[np.hypot(surfaces[:, 0], surfaces[:, 1]) < _FARTHEST * submap.cell, :2] / step
    if not len(points):
        return []
    points = points[:: math.ceil(len(points) / _MOST_POINTS)]
    ranges = np.sort(np.hypot(*points.T))
    turn_step = min(1 / max(ranges[len(ranges) * 3 // 4], 1), 0.05)
    turns = math.ceil(min(turn, math.pi) / turn_step)
    yaws = centre.yaw + turn_step * np.arange(-turns, turns + 1)
    steps = math.ceil(shift / step)

    half = math.ceil(ranges[-1]) + steps + 2
    field = _likelihood((submap.surfaces[:, :2] - centre[:2]) / step + half, 2 * half + 1)
    scores = np.zeros((len(yaws), 2 * steps + 1, 2 * steps + 1), np.float32)
    for yaw, layer in zip(yaws, scores, strict=True):
        _correlate(field, points, yaw, layer)

    poses: list[Pose] = []
    least = _WORTHWHILE * scores.max()
    while len(poses) < count and scores.max() > least:
        peak = np.unravel_index(scores.argmax(), scores.shape)
        scores[tuple(slice(max(i - _APART, 0), i + _APART + 1) for i in peak)] = 0
        y, x = (float(i - steps) * step for i in peak[1:])
        poses.append(Pose(centre.x + x, centre.y + y, wrap(float(yaws[peak[0]]))))
    return poses


@compiled
def _likelihood(points: Matrix, side: int) -> FloatGrid:
    """A square field that is 1 on each point and fades within two steps."""
    field = np.zeros((side, side), np.float32)
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        for row in range(max(int(y) - 1, 0), min(int(y) + 3, side)):
            for column in range(max(int(x) - 1, 0), min(int(x) + 3, side)):
                nearness = max(1 - ((column - x) ** 2 + (row - y) ** 2) / 4, 0.0)
                field[row, column] = max(field[row, column], nearness**2)
    return field


@compiled
def _correlate(field: FloatGrid, points: Matrix, yaw: float, scores: FloatGrid) -> None:
    """Sum the field under the rotated points, for every translation at once."""
    cos, sin, side = math.cos(yaw), math.sin(yaw), len(scores)
    corner = len(field) // 2 - side // 2 + 0.5
    for i in range(len(points)):
        left = int(corner + cos * points[i, 0] - sin * points[i, 1])
        bottom = int(corner + sin * points[i, 0] + cos * points[i, 1])
        for row in range(side):
            source, target = field[bottom + row, left:], scores[row]
            for column in range(side):
                target[column] += source[column]
