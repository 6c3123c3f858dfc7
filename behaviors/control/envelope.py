"""The braking envelope: checks that the robot can still stop if a command is sent now.

The footprint is swept through the base's latency, one tick of the command and a stop along its arc.
The command is safe if the footprint keeps its margin from every point and enters no unseen ground,
except at `BlindSpeeds` or within the circle where the robot started. The robot file bounds only the
sum of delay and lag, so both extremes are swept.
"""

import math
from typing import NamedTuple

import numpy as np

from behaviors.control.obstacle_cloud import ObstacleCloud, gap
from hal.commands import Twist
from hal.compiled import Matrix, compiled, inner
from hal.drive.dynamics import (
    Dynamics,
    braked,
    braking_time,
    driven,
    ground_speed,
    limited,
    ramped,
    slowed,
    yaw_rate_of,
)
from hal.geometry import Pose
from hal.perception.visibility import START_CIRCLE, Views, has_seen, has_seen_clear

CLEAR, OBSTACLE, UNSEEN = 0, 1, 2

_PLANNED_BRAKING = 0.92  # of full braking; the rest is a reserve for range errors
_GAP_PER_SPEED = 0.015  # s: the margin grows with speed, so passing close means passing slowly
_CREEP = 0.3  # m/s; up to this speed the margin does not grow
_STILL = 0.002  # m/s


class BlindSpeeds(NamedTuple):
    """How fast each part of the body may move over ground that no sensor has covered."""

    front: float
    rear: float
    corners: float


class Situation(NamedTuple):
    """The inputs of the envelope. Points are in the body frame."""

    dynamics: Dynamics
    radius: float
    margin: float
    stop_distance: float
    late_tick: float
    age: float  # of the range sensors' newest readings
    skid: float  # relative error of a turn, while the turn gain is still unknown
    side_slip: float  # m by which the body may slide sideways for each radian that it turns
    now: float
    period: float
    measured: Twist
    last: Twist
    sent: Matrix
    cloud: ObstacleCloud
    views: Views
    odometry: Pose
    front_edge: Matrix
    rear_edge: Matrix
    left_edge: Matrix
    right_edge: Matrix
    blind_speeds: BlindSpeeds


@compiled
def guarded(situation: Situation, wanted: Twist) -> tuple[Twist, int]:
    """The next command towards `wanted`, slowed as needed, and the cause of any slowing."""
    dynamics, last, period = situation.dynamics, situation.last, situation.period
    fastest = limited(dynamics, last, wanted, period)
    cause = check_command(situation, fastest)[0]
    if cause == CLEAR:
        return fastest, CLEAR
    # Slow down along the requested arc, since that arc often avoids the obstacle.
    slowest = on_arc(situation, wanted, fastest, 0.0)
    new_arc, new_slack = check_command(situation, slowest)
    if new_arc != CLEAR:
        braking = braked(dynamics, last, period)  # the stop that was checked a tick ago
        return (slowest if new_slack > check_command(situation, braking)[1] else braking), cause
    safe, unsafe = 0.0, 1.0
    for _ in range(5):
        share = (safe + unsafe) / 2
        if check_command(situation, on_arc(situation, wanted, fastest, share))[0] == CLEAR:
            safe = share
        else:
            unsafe = share
    return on_arc(situation, wanted, fastest, safe), cause


@inner
def on_arc(situation: Situation, wanted: Twist, fastest: Twist, share: float) -> Twist:
    """Interpolate between the hardest braking (`share` 0) and the fastest command (`share` 1)."""
    dynamics, last, period = situation.dynamics, situation.last, situation.period
    slowest = ramped(dynamics, last, Twist(0.0, 0.0, 0.0), period)
    speed = slowest.speed + share * (fastest.speed - slowest.speed)
    along = speed / fastest.speed if speed * fastest.speed > 0 else share
    lateral = slowest.lateral + share * (fastest.lateral - slowest.lateral)
    slower = Twist(speed, slowed(dynamics, fastest, along).turn, lateral)
    return ramped(dynamics, last, slower, period)


@compiled
def check_command(situation: Situation, command: Twist) -> tuple[int, float]:
    """CLEAR, OBSTACLE or UNSEEN, and the slack, which is negative unless the result is CLEAR."""
    latency = situation.dynamics.latency
    late, late_unseen = _sweep(situation, command, latency, 0.0)
    lagging, lagging_unseen = _sweep(situation, command, 0.0, latency)
    if min(late, lagging) < 0:
        return OBSTACLE, min(late, lagging)
    return (UNSEEN, -1e-9) if late_unseen or lagging_unseen else (CLEAR, 0.0)


@inner
def _sweep(situation: Situation, command: Twist, delay: float, lag: float) -> tuple[float, bool]:
    """The minimum slack until rest (at most zero), and whether the sweep enters unseen ground."""
    dynamics, period = situation.dynamics, situation.period
    braking = braking_time(dynamics, command) / _PLANNED_BRAKING
    x = y = yaw = time = slack = unchecked = drift = 0.0
    since_scan = situation.measured.turn * situation.age
    state, unseen, pace = situation.measured, False, _rim_speed(situation, command)
    while True:
        rim = _rim_speed(situation, state)
        if time > delay + period + braking and rim < _STILL:
            break
        needed = situation.margin + _GAP_PER_SPEED * max(rim - _CREEP, 0.0)
        step = min(needed / max(rim, 1e-9), max(period, 0.025))
        sent_at = time + step / 2 - delay
        target = in_flight(situation, sent_at) if sent_at < 0 else command
        if sent_at > period:
            share = max(1 - (sent_at - period / 2) / (braking + 1e-9), 0.0)
            target = slowed(dynamics, command, share)
        before, state = state, respond(dynamics, state, target, lag, step)
        speed, turn = (before.speed + state.speed) / 2, (before.turn + state.turn) / 2
        mean = Twist(speed, turn, (before.lateral + state.lateral) / 2)
        x, y, yaw = driven(dynamics, x, y, yaw, mean, step)
        time += step
        yaw_error = situation.skid * abs(since_scan + yaw)
        drift += yaw_error * ground_speed(mean) * step
        swing = yaw_error * min(math.hypot(x, y), situation.radius)  # a spin stays in its circle
        needed += drift + swing + situation.side_slip * abs(yaw)
        slack = min(slack, gap(situation.cloud, x, y, yaw, needed) - needed)
        unchecked += rim * step
        if unchecked > situation.radius / 4 and not unseen:
            unseen, unchecked = enters_unseen(situation, x, y, yaw, mean, pace), 0.0
    unseen = unseen or enters_unseen(situation, x, y, yaw, command, pace)
    if ground_speed(command) != 0:
        slack = min(slack, _stop_zone_slack(situation, command, x, y, yaw))
    return slack, unseen


@inner
def in_flight(situation: Situation, offset: float) -> Twist:
    """The command that the base was sent at `offset` seconds (negative) from now."""
    row = len(situation.sent) - 1
    while row > 0 and situation.sent[row, 0] > situation.now + offset:
        row -= 1
    return Twist(situation.sent[row, 1], situation.sent[row, 2], situation.sent[row, 3])


@inner
def respond(dynamics: Dynamics, state: Twist, target: Twist, lag: float, step: float) -> Twist:
    """The motion of a lagging base after one step."""
    gain = 1 - math.exp(-step / lag) if lag > 0 else 1.0
    speed = state.speed + gain * (target.speed - state.speed)
    turn = state.turn + gain * (target.turn - state.turn)
    lateral = state.lateral + gain * (target.lateral - state.lateral)
    return ramped(dynamics, state, Twist(speed, turn, lateral), step)


@inner
def _rim_speed(situation: Situation, motion: Twist) -> float:
    """A bound on how fast any part of the body moves."""
    yaw_rate = yaw_rate_of(situation.dynamics, motion.speed, motion.turn)
    return ground_speed(motion) + abs(yaw_rate) * situation.radius


@inner
def _stop_zone_slack(situation: Situation, command: Twist, x: float, y: float, yaw: float) -> float:
    """The slack along the arc for the stop distance, or a late tick's travel if that is longer.

    The age of the readings is added to the late tick, since obstacles may have come closer. The
    distance shrinks to zero as the motion approaches a pure spin.
    """
    rim = _rim_speed(situation, command)
    overrun = rim * (situation.late_tick + situation.age - situation.period)
    length = max(situation.stop_distance - situation.margin, overrun) * ground_speed(command) / rim
    steps = math.ceil(length / situation.margin / 2)
    slack = 0.0
    for _ in range(steps):
        x, y, yaw = driven(situation.dynamics, x, y, yaw, command, length / rim / steps)
        slack = min(slack, gap(situation.cloud, x, y, yaw, situation.margin) - situation.margin)
    return slack


@inner
def enters_unseen(
    situation: Situation, x: float, y: float, yaw: float, motion: Twist, pace: float
) -> bool:
    """Whether the body at this pose is on unseen ground that it may not cross at `pace`.

    `motion` selects the leading edges. Those and the corners bound the swept area.
    """
    origin, allowed = situation.odometry, situation.blind_speeds
    cos, sin = math.cos(origin.yaw), math.sin(origin.yaw)
    x, y = origin.x + cos * x - sin * y, origin.y + sin * x + cos * y
    cos, sin = np.cos(origin.yaw + yaw), np.sin(origin.yaw + yaw)
    speed, lateral, views = motion.speed, motion.lateral, situation.views
    if abs(speed) > _STILL and pace > (allowed.front if speed > 0 else allowed.rear):
        edge = situation.front_edge if speed > 0 else situation.rear_edge
        beyond = math.copysign(situation.margin, speed)
        if not _has_seen_all(views, edge, x + cos * beyond, y + sin * beyond, cos, sin):
            return True
    if abs(lateral) > _STILL:
        edge = situation.left_edge if lateral > 0 else situation.right_edge
        beyond = math.copysign(situation.margin, lateral)
        if not _has_seen_all(views, edge, x - sin * beyond, y + cos * beyond, cos, sin):
            return True
    if pace > allowed.corners:
        corners = situation.cloud.footprint
        # A spin swings the corners off the ground that the robot has driven over.
        spins = _rim_speed(situation, motion) > 3 * ground_speed(motion)
        for i in range(len(corners)):
            east = x + cos * corners[i, 0] - sin * corners[i, 1]
            north = y + sin * corners[i, 0] + cos * corners[i, 1]
            in_start_circle = math.hypot(east, north) < START_CIRCLE * situation.radius
            seen = has_seen_clear(views, east, north) if spins else has_seen(views, east, north)
            if not (in_start_circle or seen):
                return True
    return False


@inner
def _has_seen_all(views: Views, edge: Matrix, x: float, y: float, cos: float, sin: float) -> bool:
    for i in range(len(edge)):
        ahead, left = edge[i, 0], edge[i, 1]
        if not has_seen(views, x + cos * ahead - sin * left, y + sin * ahead + cos * left):
            return False
    return True
