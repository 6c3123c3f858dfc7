"""Exact ray casting. Each cast shortens `ranges` in place where it finds a nearer hit."""

import math

import numpy as np

from hal.compiled import FloatGrid, Floats, Matrix, compiled, inner
from hal.geometry import Pose


def beam_table(first: float, increment: float, count: int) -> Matrix:
    """Rows of angle, cosine and sine."""
    angles = first + increment * np.arange(count)
    return np.column_stack([angles, np.cos(angles), np.sin(angles)])


@compiled
def cast_at_shapes(
    edges: Matrix, discs: Matrix, sensor: Pose, beams: Matrix, farthest: float, ranges: Floats
) -> None:
    """Each shape is tested only against the beams that it spans, so small or far ones are cheap.

    `beams` are rows of angle, cosine and sine, evenly spaced by rising angle. `edges` run
    counter-clockwise round their polygons.
    """
    cos, sin = math.cos(sensor.yaw), math.sin(sensor.yaw)

    def local(x: float, y: float) -> tuple[float, float]:
        dx, dy = x - sensor.x, y - sensor.y
        return cos * dx + sin * dy, cos * dy - sin * dx

    for i in range(len(edges)):
        (ax, ay), (bx, by) = local(edges[i, 0], edges[i, 1]), local(edges[i, 2], edges[i, 3])
        area = bx * ay - by * ax
        beyond = max(min(ax, bx), -max(ax, bx), min(ay, by), -max(ay, by)) > farthest
        if area <= 0 or beyond:  # the back of a polygon is hidden by its front
            continue
        width = math.atan2(area, ax * bx + ay * by)
        for low, high in _spanned(beams, math.atan2(by, bx), width):
            for beam in range(low, high):
                slant = beams[beam, 1] * (ay - by) - beams[beam, 2] * (ax - bx)
                if slant > 0:
                    ranges[beam] = min(ranges[beam], area / slant)

    for i in range(len(discs)):
        (x, y), radius = local(discs[i, 0], discs[i, 1]), discs[i, 2]
        distance = math.sqrt(x * x + y * y)
        if distance - radius > farthest:
            continue
        half = math.asin(radius / distance) if distance > radius else math.pi
        for low, high in _spanned(beams, math.atan2(y, x) - half, 2 * half):
            for beam in range(low, high):
                along = x * beams[beam, 1] + y * beams[beam, 2]
                depth = math.sqrt(max(radius**2 - distance**2 + along**2, 0.0))
                ranges[beam] = min(ranges[beam], max(along - depth, 0.0))


@inner
def _spanned(beams: Matrix, angle: float, width: float) -> tuple[tuple[int, int], tuple[int, int]]:
    """The beams within `width` to the left of an angle, as two ranges in case of wrap-around."""
    step = beams[1, 0] - beams[0, 0]
    low = (angle - beams[0, 0]) % math.tau / step - 1e-9
    high, turn = low + width / step + 2e-9, math.tau / step
    return (
        (math.ceil(low), min(math.floor(high) + 1, len(beams))),
        (0, min(math.floor(high - turn) + 1, len(beams))),
    )


@compiled
def cast_at_cells(
    room: FloatGrid, resolution: float, sensor: Pose, beams: Matrix, farthest: float, ranges: Floats
) -> None:
    """Rays skip the empty squares that `room` gives. `sensor` is in the grid's frame."""
    x, y = sensor.x / resolution, sensor.y / resolution
    if not (0 <= x < room.shape[1] and 0 <= y < room.shape[0]):
        ranges[:] = 0.0
        return
    cos, sin = math.cos(sensor.yaw), math.sin(sensor.yaw)
    for beam in range(len(beams)):
        dx = cos * beams[beam, 1] - sin * beams[beam, 2]
        dy = sin * beams[beam, 1] + cos * beams[beam, 2]
        per_x, per_y = 1 / max(abs(dx), 1e-12), 1 / max(abs(dy), 1e-12)
        column, row, along = int(x), int(y), 0.0
        end = min(ranges[beam], farthest) / resolution
        while along <= end:
            free = room[row, column]
            if free == 0:
                ranges[beam] = along * resolution
                break
            to_x = column + free - x if dx >= 0 else x - column + free - 1
            to_y = row + free - y if dy >= 0 else y - row + free - 1
            along = max(min(to_x * per_x, to_y * per_y), along) + 1e-7
            column, row = int(x + along * dx), int(y + along * dy)
