"""Chooses the curve that leads a robot away from the obstacles close beside it."""

from typing import NamedTuple

import numpy as np

from behaviors.control.arc_clearance import FREE, ROOM, arc_clearances
from behaviors.control.envelope import Situation
from hal.robot import Robot

_BENDS = (0.015, 0.04, 0.1, 0.2, 0.35, 0.6, 1.0)  # fractions of the tightest curvature
_SWINGS = (0.06, 0.15, 0.6)  # rad turned before running straight
_REACH = 1.2  # body lengths


class Curve(NamedTuple):
    curvature: float  # rad of left turn for each metre, in either gear
    bend: float  # as a fraction of the tightest curvature
    free: float  # m


def clearest_curve(robot: Robot, situation: Situation, gear: float) -> Curve:
    """The curve with the best free length and side clearance."""
    shape, reach = robot.shape, _REACH * robot.shape.length
    tightest = robot.motion_model.turning_radius or shape.length / 1.5
    curves = [(side * a, tightest / b) for a in _SWINGS for b in _BENDS for side in (1, -1)]
    swings, radii = np.array([(0.0, tightest), *curves]).T
    found = arc_clearances(situation, swings, radii, gear * reach, 0.0)
    bends = np.sign(swings) * tightest / radii
    merit = found[:, FREE] / reach + 3 * found[:, ROOM] / shape.width - 0.01 * np.abs(bends)
    best = np.argmax(merit)
    return Curve(float(bends[best] / tightest), float(abs(bends[best])), float(found[best, FREE]))
