"""The three drive methods that use the joystick."""

import math

from hal.commands import Sides, Twist
from hal.drive.dynamics import Dynamics
from hal.drive.methods.method import Stick, VehicleState
from hal.drive.motion_model import model_of

_HANDOVER = 0.5  # s over which the torques blend from the vehicle's to the joystick's
_SMOOTHING = 0.4  # s
_FINENESS = 0.7  # the share of the aided curve that is cubic


class TorqueMethod:
    def __init__(self) -> None:
        self._inherited, self._share = Sides(), 0.0

    def intent(self, state: VehicleState, stick: Stick, limits: Dynamics) -> Sides:
        self._share = max(self._share - state.period / _HANDOVER, 0.0)
        return _between(_mixed(stick), self._inherited, self._share)

    def follow(self, state: VehicleState) -> None:
        self._inherited, self._share = state.efforts, 1.0


class AidedTorqueMethod:
    def __init__(self) -> None:
        self._output = Sides()

    def intent(self, state: VehicleState, stick: Stick, limits: Dynamics) -> Sides:
        wanted = Sides(*(_FINENESS * x**3 + (1 - _FINENESS) * x for x in _mixed(stick)))
        self._output = _between(wanted, self._output, math.exp(-state.period / _SMOOTHING))
        return self._output

    def follow(self, state: VehicleState) -> None:
        self._output = state.efforts


class SpeedMethod:
    def intent(self, state: VehicleState, stick: Stick, limits: Dynamics) -> Twist:
        top_speed = limits.speed if stick.ahead > 0 else limits.reverse_speed
        turn = stick.left * model_of(limits).top_turn
        return Twist(stick.ahead * top_speed, turn, stick.sideways * limits.lateral_speed)

    def follow(self, state: VehicleState) -> None:
        """Keeps no state: every intent is ramped from the last command, whatever its source."""


def _mixed(stick: Stick) -> Sides:
    """Mix the stick into two sides, scaled together so that steering works at full stick."""
    excess = max(abs(stick.ahead) + abs(stick.left), 1.0)
    return Sides((stick.ahead - stick.left) / excess, (stick.ahead + stick.left) / excess)


def _between(first: Sides, second: Sides, share: float) -> Sides:
    return Sides(*(a + share * (b - a) for a, b in zip(first, second, strict=True)))
