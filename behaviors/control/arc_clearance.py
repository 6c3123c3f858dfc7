"""Arc clearance: how far the footprint can go if it turns to a bearing, then drives straight."""

import math

import numpy as np

from behaviors.control.envelope import Situation, enters_unseen
from behaviors.control.obstacle_cloud import gap
from hal.commands import Twist
from hal.compiled import Floats, Matrix, compiled
from hal.geometry import advance

FREE, ROOM, PEAK = 0, 1, 2  # columns
_SLOWEST = 1e-3  # m/s: at this speed, unseen ground where creeping is allowed counts as free


@compiled
def arc_clearances(
    situation: Situation, bearings: Floats, radii: Floats, reach: float, side_gap: float
) -> Matrix:
    """For each bearing and turning radius: the free length, and the mean and peak clearance.

    A negative `reach` means reversing, and then an arc also ends at unseen ground. With a turning
    radius of 0, the free length is -1 if the body has no room to spin to the bearing. The straight
    part must keep a clearance of `side_gap`, unless the body starts with less.
    """
    found = np.zeros((len(bearings), 3))
    gear, margin, body_radius = math.copysign(1.0, reach), situation.margin, situation.radius
    for row in range(len(bearings)):
        x = y = yaw = length = closeness = 0.0
        room = gap(situation.cloud, x, y, yaw, body_radius)
        needed, left, turning_radius = margin, bearings[row], radii[row]
        while length < abs(reach):
            stride = max(room - needed, margin)  # a step this short cannot cause a collision
            turn = 0.0
            if left:
                turn = math.copysign(min(abs(left), stride / (turning_radius + body_radius)), left)
                stride, left = abs(turn) * turning_radius, left - turn
            else:
                needed = max(needed, min(side_gap, 0.8 * room))
            x, y, yaw = advance(x, y, yaw, gear * stride, turn, 1.0)
            room = gap(situation.cloud, x, y, yaw, body_radius)
            blind = gear < 0 < stride and enters_unseen(
                situation, x, y, yaw, Twist(gear, 0.0, 0.0), _SLOWEST
            )
            if room < needed or blind:
                length = length if stride else -1.0
                break
            length, closeness = length + stride, closeness + stride / room
            found[row, PEAK] = max(found[row, PEAK], room)
        found[row, FREE] = min(length, abs(reach))
        found[row, ROOM] = max(length, 0.0) / max(closeness, 1e-9)
    return found
