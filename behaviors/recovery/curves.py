"""Chooses the curve that leads a robot away from the obstacles close beside it."""

from typing import NamedTuple

import numpy as np

from behaviors.control.arc_clearance import FREE, PEAK, ROOM, arc_clearances
from behaviors.control.envelope import Situation
from hal.compiled import Floats, Matrix
from hal.robot import Robot

_BENDS = (0.015, 0.04, 0.1, 0.2, 0.35, 0.6, 1.0)  # fractions of the tightest curvature
_SWINGS = (0.06, 0.15, 0.6)  # rad turned before running straight


class Curve(NamedTuple):
    curvature: float  # rad of left turn for each metre, in either gear
    bend: float  # as a fraction of the tightest curvature
    merit: float  # zero if every curve is blocked


def clearest_curve(robot: Robot, situation: Situation, gear: float) -> Curve:
    """The curve that keeps clearest all the way, as along a narrow passage."""
    reach = 1.2 * robot.shape.length
    bends, found = _fan(robot, situation, gear * reach)
    merit = found[:, FREE] / reach + 3 * found[:, ROOM] / robot.shape.width
    return _best(robot, bends, merit)


def roomiest_curve(robot: Robot, situation: Situation, gear: float) -> Curve:
    """The curve that leads to the most room, even if the tail swings nearer at first."""
    reach = 2.5 * robot.shape.length
    bends, found = _fan(robot, situation, gear * reach)
    merit = 0.1 * found[:, FREE] / reach + found[:, PEAK] / robot.shape.radius
    return _best(robot, bends, np.where(found[:, FREE] > robot.shape.cell, merit, 0.0))


def _fan(robot: Robot, situation: Situation, reach: float) -> tuple[Floats, Matrix]:
    """Each curve's signed bend, and its row from `arc_clearances`."""
    tightest = _tightest(robot)
    curves = [(side * a, tightest / b) for a in _SWINGS for b in _BENDS for side in (1, -1)]
    swings, radii = np.array([(0.0, tightest), *curves]).T
    return np.sign(swings) * tightest / radii, arc_clearances(situation, swings, radii, reach, 0.0)


def _best(robot: Robot, bends: Floats, merit: Floats) -> Curve:
    best = np.argmax(merit - 0.01 * np.abs(bends))
    bend = float(bends[best])
    return Curve(bend / _tightest(robot), abs(bend), float(merit[best]))


def _tightest(robot: Robot) -> float:
    return robot.motion_model.turning_radius or robot.shape.length / 1.5
