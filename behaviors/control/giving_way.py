"""The guard's rules for moving obstacles. They compare a command with stopping at once.

1. The robot must be able to stop without moving into anyone.
2. It must not enter the path of someone whom it could avoid by stopping.
3. A dodge is exempt: a command that, if held, clears someone whom stopping would not.
"""

import math

import numpy as np

from behaviors.control.envelope import Situation, in_flight, on_arc
from behaviors.control.predictions import closing_speed, encounter
from hal.commands import Twist
from hal.compiled import Floats, Matrix, compiled, inner
from hal.drive.dynamics import braked, braking_time, driven, limited, ramped, yaw_rate_of

TIME_RESERVE = 0.6  # s for which the robot should be at rest before a person reaches it

_REACTION = 0.2  # s for which a command is taken to be held before braking
_MARGIN = 0.2  # m, for errors in a person's speed and size
_DODGE_GAP = 0.05  # m by which a dodge must clear a person
_STILL = 0.02  # m/s
_STEP = 0.05  # s


@compiled
def giving_way(situation: Situation, movers: Matrix, wanted: Twist) -> Twist:
    """`wanted` if the rules allow it, or else the fastest command on its arc that they do."""
    if permits(situation, movers, wanted):
        return wanted
    fastest = limited(situation.dynamics, situation.last, wanted, situation.period)
    until = _look_ahead(situation)
    if_stopped = _gaps(situation, movers, situation.last, 0.0, until)[0]
    allowed, refused = 0.0, 1.0
    for _ in range(4):
        share = (allowed + refused) / 2
        slower = on_arc(situation, wanted, fastest, share)
        if _is_allowed(situation, movers, slower, until, if_stopped):
            allowed = share
        else:
            refused = share
    return on_arc(situation, wanted, fastest, allowed) if allowed else Twist(0.0, 0.0, 0.0)


@compiled
def permits(situation: Situation, movers: Matrix, wanted: Twist) -> bool:
    fastest = limited(situation.dynamics, situation.last, wanted, situation.period)
    until = _look_ahead(situation)
    if_stopped = _gaps(situation, movers, situation.last, 0.0, until)[0]
    if _is_allowed(situation, movers, fastest, until, if_stopped):
        return True
    if_held = _gaps(situation, movers, wanted, until, until)[0].min()
    return bool(if_stopped.min() < _MARGIN and if_held > max(if_stopped.min(), _DODGE_GAP))


@inner
def _look_ahead(situation: Situation) -> float:
    stopping = 2 * situation.period + braking_time(situation.dynamics, situation.last)
    return situation.dynamics.latency + stopping + TIME_RESERVE


@inner
def _is_allowed(
    situation: Situation, movers: Matrix, command: Twist, until: float, if_stopped: Floats
) -> bool:
    gaps, moves_into = _gaps(situation, movers, command, situation.period + _REACTION, until)
    for row in range(len(movers)):
        if if_stopped[row] > 0 and gaps[row] < min(_MARGIN, if_stopped[row] - _DODGE_GAP / 2):
            return False
    return not moves_into


@inner
def _gaps(
    situation: Situation, movers: Matrix, command: Twist, hold: float, until: float
) -> tuple[Floats, bool]:
    """Hold a command, then brake: the least gap to each mover, and whether it moves into one."""
    dynamics, state = situation.dynamics, situation.measured
    gaps, moves_into = np.full(len(movers), np.inf), False
    x = y = yaw = 0.0
    for step in range(math.ceil(until / _STEP)):
        sent_at = (step + 0.5) * _STEP - dynamics.latency
        if sent_at < 0:
            state = ramped(dynamics, state, in_flight(situation, sent_at), _STEP)
        elif sent_at < hold:
            state = ramped(dynamics, state, command, _STEP)
        else:
            state = braked(dynamics, state, _STEP)
        yaw_rate = yaw_rate_of(dynamics, state.speed, state.turn)
        x, y, yaw = driven(dynamics, x, y, yaw, state, _STEP)
        cos, sin, swing = math.cos(yaw), math.sin(yaw), abs(yaw_rate) * situation.radius / 2
        for row in range(len(movers)):
            met = encounter(movers[row], (step + 1) * _STEP, situation.cloud.box, x, y, cos, sin)
            gaps[row] = min(gaps[row], met.gap)
            near = met.gap < _MARGIN and sent_at > 0
            moves_into |= near and closing_speed(met, state) + swing > _STILL
    return gaps, moves_into
