"""Feelers: how far the footprint can go if it turns to a bearing and then runs straight."""

import math

import numpy as np

from behaviors.control.envelope import Situation, enters_unseen
from behaviors.control.obstacle_cloud import gap
from hal.compiled import Floats, Matrix, compiled
from hal.geometry import advance

FREE, ROOM = 0, 1  # columns
_SLOWEST = 1e-3  # m/s: ground that the robot may creep over is free


@compiled
def arc_clearances(
    situation: Situation, bearings: Floats, radii: Floats, reach: float, side_gap: float
) -> Matrix:
    """For each bearing and turning radius, the free length and the harmonic mean gap on the way.

    `reach` is below zero for reversing, and then a feeler also ends at ground never seen. With a
    turning radius of 0, a bearing that the body has no room to spin to is free for -1.
    `side_gap` is what the straight part must keep, unless the body starts with less.
    """
    found = np.zeros((len(bearings), 2))
    gear, margin, plenty = math.copysign(1.0, reach), situation.margin, situation.radius
    for row in range(len(bearings)):
        x = y = yaw = length = closeness = 0.0
        room = gap(situation.cloud, x, y, yaw, plenty)
        needed, left, turning_radius = margin, bearings[row], radii[row]
        while length < abs(reach):
            stride = max(room - needed, margin)  # no part of the body can reach anything in less
            turn = 0.0
            if left:
                turn = math.copysign(min(abs(left), stride / (turning_radius + plenty)), left)
                stride, left = abs(turn) * turning_radius, left - turn
            else:
                needed = max(needed, min(side_gap, 0.8 * room))
            x, y, yaw = advance(x, y, yaw, gear * stride, turn, 1.0)
            room = gap(situation.cloud, x, y, yaw, plenty)
            blind = gear < 0 < stride and enters_unseen(situation, x, y, yaw, gear, _SLOWEST)
            if room < needed or blind:
                length = length if stride else -1.0
                break
            length, closeness = length + stride, closeness + stride / room
        found[row, FREE], found[row, ROOM] = (
            min(length, abs(reach)),
            max(length, 0.0) / max(closeness, 1e-9),
        )
    return found
