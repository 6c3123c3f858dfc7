"""The local controller: roll out each style of pursuit, footprint and all, and take the best."""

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
_CLOSENESS = 0.7  # the share of its progress that a roll-out loses by skimming the margin
_OFFSET = 0.3  # m of progress lost for each metre off the leg
_HINDERED = 1.5  # s: what the guard takes off the next command counts for this long
_FICKLE = 0.02  # of the robot's radius: what a new style must gain over the last one
_MOST_GUARDED = 24  # styles a tick: asking the guard is slow


def presets(length: float, width: float, leeway: float) -> Matrix:
    """Rows of `PursuitPreset`, the plainest first. `leeway` is how far the robot may leave the leg."""
    shifts = [share * width * side for share in (0.06, 0.15, 0.3, 0.55, 0.9) for side in (1, -1)]
    offsets = [0.0, *(shift for shift in shifts if abs(shift) <= leeway)]
    looks = [(0.5, 1.0, 1.2), (0.35, 0.6, 0.8), (0.8, 1.4, 1.2)]
    brisk = [
        PursuitPreset(look * length, eagerness, offset, pace, widest)
        for pace in (1.0, 0.6)
        for offset in offsets
        for look, eagerness, widest in (looks if leeway >= width / 2 else looks[:2])
    ]
    careful = [
        PursuitPreset(look * length, 0.6, offset, pace, widest)
        for pace in (0.3, 0.12)
        for offset in offsets
        for look, widest in ((0.3, 0.3), (0.7, 0.3), (0.5, 2.5))
    ]
    return np.array(brisk + careful)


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
    """The best style's row, or -1 if every one hits something. The leg is in the body's frame.

    With `strictness` above zero, progress counts for less the farther it is from the leg.
    """
    pose, along = _after_latency(situation, leg, along)

    def roll_out(row: int, to_beat: float) -> float:
        style = _style(options, row)
        return _roll_out(situation, leg, style, pose, along, horizon, strictness, to_beat)

    def past_the_guard(row: int, score: float) -> float:
        wanted = _next_command(situation, leg, _style(options, row), pose, along)
        passed = guarded(situation, wanted)[0]
        score -= _HINDERED * abs(wanted.speed - passed.speed)
        return min(score, 0.0) if abs(passed.speed) < 0.1 * abs(wanted.speed) else score

    best, best_score = -1, -np.inf
    if last_choice >= 0:
        score = roll_out(last_choice, best_score) + _FICKLE * situation.radius
        if score > best_score:
            best, best_score = last_choice, past_the_guard(last_choice, score)
    scores = np.full(len(options), -np.inf)
    for row in range(len(options)):
        if row != last_choice:
            scores[row] = roll_out(row, best_score)
    for _ in range(_MOST_GUARDED):
        row = int(scores.argmax())
        if scores[row] <= best_score:
            break
        score, scores[row] = past_the_guard(row, scores[row]), -np.inf
        if score > best_score:
            best, best_score = row, score
    return best


@compiled
def command_for(situation: Situation, leg: Leg, along: float, options: Matrix, row: int) -> Command:
    pose, along = _after_latency(situation, leg, along)
    return _next_command(situation, leg, _style(options, row), pose, along)


@inner
def _style(options: Matrix, row: int) -> PursuitPreset:
    return PursuitPreset(
        options[row, 0], options[row, 1], options[row, 2], options[row, 3], options[row, 4]
    )


@inner
def _next_command(
    situation: Situation, leg: Leg, style: PursuitPreset, pose: Pose, along: float
) -> Command:
    return pursue(situation.dynamics, leg, style, pose, along, situation.last, situation.period)[0]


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
        told = in_flight(situation, (i + 0.5) * step - dynamics.latency)
        state = respond(dynamics, state, told, 0.0, step)
        x, y, yaw = advance(
            x, y, yaw, state.speed, yaw_rate_of(dynamics, state.speed, state.turn), step
        )
    return Pose(x, y, yaw)


@inner
def _roll_out(
    situation: Situation,
    leg: Leg,
    style: PursuitPreset,
    pose: Pose,
    along: float,
    horizon: float,
    strictness: float,
    to_beat: float,
) -> float:
    """Metres of progress, less the penalties.

    It is -inf if the footprint would touch its margin, or as soon as `to_beat` is out of reach.
    """
    dynamics, command, (x, y, yaw) = situation.dynamics, situation.last, pose
    easy = situation.cloud.box[3] / 2  # a gap of this much beyond the margin costs nothing
    score, error = -_OFFSET * abs(style.offset), 0.0
    for step in range(int(horizon / _STEP)):
        if step % 3 == 0:
            hope = _at_best(dynamics, leg, style.pace, along, command.speed, step, horizon)
            if score + hope < to_beat:
                return -np.inf
        command, error = pursue(dynamics, leg, style, Pose(x, y, yaw), along, command, _STEP)
        x, y, yaw = advance(
            x, y, yaw, command.speed, yaw_rate_of(dynamics, command.speed, command.turn), _STEP
        )
        spare = gap(situation.cloud, x, y, yaw, situation.margin + easy) - situation.margin
        if spare < 0:
            return -np.inf
        before, along = along, locate(leg, x, y, along, 2 * abs(command.speed) * _STEP)
        on_x, on_y = point_at(leg, along, 0.0)
        faithful = 1 / (1 + strictness * math.hypot(x - on_x, y - on_y) / easy)
        roomy = 1 - _CLOSENESS * (1 - spare / easy) ** 2
        score += _sooner(step, horizon) * faithful * roomy * (along - before)
    return score - 0.3 * situation.radius * abs(error)


@inner
def _at_best(
    dynamics: Dynamics,
    leg: Leg,
    pace: float,
    along: float,
    speed: float,
    first_step: int,
    horizon: float,
) -> float:
    """What the rest of a roll-out would score if it ran along the leg with nothing near."""
    last, speed, score = len(leg.points) - 1, max(leg.gear * speed, 0.0), 0.0
    for step in range(first_step, int(horizon / _STEP)):
        wanted = pace * leg.speeds[min(int(along / leg.spacing), last)]
        speed += clamp(
            wanted - speed, -dynamics.deceleration * _STEP, dynamics.acceleration * _STEP
        )
        progress = clamp(last * leg.spacing - along, 0.0, speed * _STEP)
        along, score = along + progress, score + _sooner(step, horizon) * progress
    return score


@inner
def _sooner(step: int, horizon: float) -> float:
    """Early progress counts for more, so that of two styles that arrive, the quicker wins."""
    return 1 - 0.3 * step * _STEP / horizon
