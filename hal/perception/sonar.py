"""A sonar's echo as a scan."""

import math

import numpy as np

from hal.readings import Echo, Scan, changed
from hal.shape import Shape


def cone_of(echo: Echo, width: float, farthest: float) -> Scan:
    """For the guard, the obstacle may be anywhere on the arc."""
    beams = math.ceil(width / math.radians(2)) + 1
    return Scan(-width / 2, width / (beams - 1), farthest, np.full(beams, float(echo.range)))


def for_mapping(cone: Scan, shape: Shape) -> Scan:
    """An echo is somewhere on its arc, so an arc wider than the body only shows free space."""
    away = float(cone.ranges[0])
    if not shape.width < away * -2 * cone.angle_min < math.inf:
        return cone
    return changed(cone, ranges=np.full(len(cone.ranges), np.inf), range_max=away - shape.cell)
