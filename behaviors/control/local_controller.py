"""The local controller: rolls out each pure pursuit preset with the footprint, and picks one."""

import math

import numpy as np

from behaviors.control.envelope import Situation, guarded, in_flight, respond
from behaviors.control.obstacle_cloud import gap
from behaviors.control.pure_pursuit import PursuitPreset, locate, point_at, pursue
from behaviors.planning.route import Leg
from hal.commands import Command
from hal.compiled import Matrix, compiled, inner
from hal.drive.dynamics import Dynamics, clamp, yaw_rate_of
from hal.geometry import Pose, advance

_STEP = 0.1  # s
_PROXIMITY_COST = 0.7  # the fraction of progress that a roll-out loses by touching the margin
_OFFSET_COST = 0.3  # m of progress lost for each metre off the leg
_GUARD_PENALTY = 1.5  # s: scales the speed that the guard removes into lost progress
_SWITCH_GAIN = 0.02  # robot radii by which a new preset must beat the last one
_MAX_GUARDED = 24  # presets checked against the guard per tick, since that is slow


def presets(length: float, width: float, leeway: float) -> Matrix:
    """Rows of `PursuitPreset`, simplest first. `leeway` is the allowed offset from the leg."""
    shifts = [share * width * side for share in (0.06, 0.15, 0.3, 0.55, 0.9) for side in (1, -1)]
    offsets = [0.0, *(shift for shift in shifts if abs(shift) <= leeway)]
    looks = [(0.5, 1.0, 1.2), (0.35, 0.6, 0.8), (0.8, 1.4, 1.2)]
    fast = [
        PursuitPreset(look * length, look_gain, offset, pace, max_error)
        for pace in (1.0, 0.6)
        for offset in offsets
        for look, look_gain, max_error in (looks if leeway >= width / 2 else looks[:2])
    ]
    slow = [
        PursuitPreset(look * length, 0.6, offset, pace, max_error)
        for pace in (0.3, 0.12)
        for offset in offsets
        for look, max_error in ((0.3, 0.3), (0.7, 0.3), (0.5, 2.5))
    ]
    return np.array(fast + slow)


@compiled
def choose(
    situation: Situation,
    leg: Leg,
    along: float,
    options: Matrix,
    last_choice: int,
    horizon: float,
    strictness: float,
) -> int:
    """The row of the best preset, or -1 if all collide. The leg is in the body frame.

    With `strictness` above zero, progress counts for less the farther it is from the leg.
    """
    pose, along = _after_latency(situation, leg, along)

    def roll_out(row: int, to_beat: float) -> float:
        preset = _preset(options, row)
        return _roll_out(situation, leg, preset, pose, along, horizon, strictness, to_beat)

    def guarded_score(row: int, score: float) -> float:
        wanted = _next_command(situation, leg, _preset(options, row), pose, along)
        passed = guarded(situation, wanted)[0]
        score -= _GUARD_PENALTY * abs(wanted.speed - passed.speed)
        return min(score, 0.0) if abs(passed.speed) < 0.1 * abs(wanted.speed) else score

    best, best_score = -1, -np.inf
    if last_choice >= 0:
        score = roll_out(last_choice, best_score) + _SWITCH_GAIN * situation.radius
        if score > best_score:
            best, best_score = last_choice, guarded_score(last_choice, score)
    scores = np.full(len(options), -np.inf)
    for row in range(len(options)):
        if row != last_choice:
            scores[row] = roll_out(row, best_score)
    for _ in range(_MAX_GUARDED):
        row = int(scores.argmax())
        if scores[row] <= best_score:
            break
        score, scores[row] = guarded_score(row, scores[row]), -np.inf
        if score > best_score:
            best, best_score = row, score
    return best


@compiled
def command_for(situation: Situation, leg: Leg, along: float, options: Matrix, row: int) -> Command:
    pose, along = _after_latency(situation, leg, along)
    return _next_command(situation, leg, _preset(options, row), pose, along)


@inner
def _preset(options: Matrix, row: int) -> PursuitPreset:
    values = options[row]
    return PursuitPreset(values[0], values[1], values[2], values[3], values[4])


@inner
def _next_command(
    situation: Situation, leg: Leg, preset: PursuitPreset, pose: Pose, along: float
) -> Command:
    return pursue(situation.dynamics, leg, preset, pose, along, situation.last, situation.period)[0]


@inner
def _after_latency(situation: Situation, leg: Leg, along: float) -> tuple[Pose, float]:
    pose = predicted(situation)
    return pose, locate(leg, pose.x, pose.y, along, 2 * math.hypot(pose.x, pose.y))


@compiled
def predicted(situation: Situation) -> Pose:
    """Where the robot will be, in its present frame, when the next command starts to act."""
    dynamics, state = situation.dynamics, situation.measured
    x = y = yaw = 0.0
    step = dynamics.latency / 8
    for i in range(8):
        sent = in_flight(situation, (i + 0.5) * step - dynamics.latency)
        state = respond(dynamics, state, sent, 0.0, step)
        yaw_rate = yaw_rate_of(dynamics, state.speed, state.turn)
        x, y, yaw = advance(x, y, yaw, state.speed, yaw_rate, step)
    return Pose(x, y, yaw)


@inner
def _roll_out(
    situation: Situation,
    leg: Leg,
    preset: PursuitPreset,
    pose: Pose,
    along: float,
    horizon: float,
    strictness: float,
    to_beat: float,
) -> float:
    """The score of a preset: metres of progress, minus penalties.

    It is -inf if the footprint would violate its margin, or once `to_beat` cannot be reached.
    """
    dynamics, command, (x, y, yaw) = situation.dynamics, situation.last, pose
    free_gap = situation.cloud.box[3] / 2  # a gap of this much beyond the margin costs nothing
    score, error = -_OFFSET_COST * abs(preset.offset), 0.0
    for step in range(int(horizon / _STEP)):
        if step % 3 == 0:
            bound = _score_bound(dynamics, leg, preset.pace, along, command.speed, step, horizon)
            if score + bound < to_beat:
                return -np.inf
        command, error = pursue(dynamics, leg, preset, Pose(x, y, yaw), along, command, _STEP)
        yaw_rate = yaw_rate_of(dynamics, command.speed, command.turn)
        x, y, yaw = advance(x, y, yaw, command.speed, yaw_rate, _STEP)
        spare = gap(situation.cloud, x, y, yaw, situation.margin + free_gap) - situation.margin
        if spare < 0:
            return -np.inf
        before, along = along, locate(leg, x, y, along, 2 * abs(command.speed) * _STEP)
        on_x, on_y = point_at(leg, along, 0.0)
        path_weight = 1 / (1 + strictness * math.hypot(x - on_x, y - on_y) / free_gap)
        gap_weight = 1 - _PROXIMITY_COST * (1 - spare / free_gap) ** 2
        score += _time_weight(step, horizon) * path_weight * gap_weight * (along - before)
    return score - 0.3 * situation.radius * abs(error)


@inner
def _score_bound(
    dynamics: Dynamics,
    leg: Leg,
    pace: float,
    along: float,
    speed: float,
    first_step: int,
    horizon: float,
) -> float:
    """An upper bound on the rest of a roll-out's score: on the leg, with no obstacles."""
    last, speed, score = len(leg.points) - 1, max(leg.gear * speed, 0.0), 0.0
    braking, accelerating = dynamics.deceleration * _STEP, dynamics.acceleration * _STEP
    for step in range(first_step, int(horizon / _STEP)):
        wanted = pace * leg.speeds[min(int(along / leg.spacing), last)]
        speed += clamp(wanted - speed, -braking, accelerating)
        progress = clamp(last * leg.spacing - along, 0.0, speed * _STEP)
        along, score = along + progress, score + _time_weight(step, horizon) * progress
    return score


@inner
def _time_weight(step: int, horizon: float) -> float:
    """Early progress counts for more, so the quicker of two presets that both arrive wins."""
    return 1 - 0.3 * step * _STEP / horizon
