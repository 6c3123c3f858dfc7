"""Finds blind corners in a scan: edges that someone could step out from behind."""

import math

import numpy as np

from hal.compiled import Floats, Matrix, compiled

_DEPTH = 0.5  # m of hidden space that a person needs
_BREADTH = 0.3  # m: a narrower thing hides nobody


@compiled
def blind_corners(first: float, increment: float, ranges: Floats) -> Matrix:
    """Return the corners as rows of x and y, in the sensor's frame."""
    corners, count = np.empty((len(ranges), 2)), 0
    start = last = -1  # the first and last beams of the current surface
    in_front = False  # whether that surface began in front of another
    for beam in range(len(ranges) + 1):
        over = beam == len(ranges)
        if not over and math.isnan(ranges[beam]):
            continue
        if last >= 0 and (over or abs(ranges[beam] - ranges[last]) > _DEPTH):
            near, far, angle = ranges[start], ranges[last], (last - start) * increment
            broad = near**2 + far**2 - 2 * near * far * math.cos(angle) > _BREADTH**2
            hides = not over and ranges[beam] > far
            for end, is_edge in ((start, in_front), (last, hides)):
                if is_edge and (broad or not (in_front and hides)) and ranges[end] < np.inf:
                    corners[count, 0] = ranges[end] * math.cos(first + end * increment)
                    corners[count, 1] = ranges[end] * math.sin(first + end * increment)
                    count += 1
            start, in_front = beam, not hides
        start, last = start if last >= 0 else beam, beam
    return corners[:count]
