"""Dubins paths of the form turn, straight, turn: how a car reaches a pose in one gear."""

import math

from hal.compiled import inner


@inner
def turn_straight_turn(
    x: float, y: float, yaw: float, radius: float, first: float, last: float
) -> tuple[float, float, float]:
    """The three lengths from the origin, facing +x, to a pose; inf if these turns cannot do it.

    `first` and `last` are +1 for left and -1 for right. A `last` of 0 leaves the heading free.
    """
    dx = x - last * radius * math.sin(yaw)
    dy = y + last * radius * math.cos(yaw) - first * radius
    offset = (first - last) * radius  # between the two circles, across the straight
    if dx * dx + dy * dy < offset * offset:
        return math.inf, math.inf, math.inf
    straight = math.sqrt(dx * dx + dy * dy - offset * offset)
    heading = math.atan2(dy, dx) + math.atan2(offset, straight)
    return radius * _angle(first * heading), straight, radius * _angle(last * (yaw - heading))


@inner
def _angle(turn: float) -> float:
    """Within [0, tau), with rounding error just below zero taken as zero."""
    return max((turn + 1e-6) % math.tau - 1e-6, 0.0)
