"""Pure pursuit of a leg, in one of many styles. The local controller picks among them."""

import math
from typing import NamedTuple

from behaviors.planning.route import COMFORTABLE, Leg
from hal.commands import Command
from hal.compiled import compiled, inner
from hal.drive.dynamics import Dynamics, clamp, ramped
from hal.geometry import Pose, wrapped

_LEAST_TURN_GAIN = 3.0  # 1/s, so that a base which turns on the spot still does at a crawl
_SETTLING = 3.0  # 1/s, over the last of a leg
_LOOK_TIME = 0.3  # s


class PursuitPreset(NamedTuple):
    look: float  # m ahead, at rest
    eagerness: float  # scales how the look-ahead grows with speed
    offset: float  # m to the left of the leg
    pace: float  # the share of the leg's speed
    widest: float  # rad: with the target further round than this, stop and turn


@compiled
def locate(leg: Leg, x: float, y: float, along: float, window: float) -> float:
    """How far along the leg a place is. It only moves on, and by no more than the window."""
    nearest, found = math.inf, along
    first = min(int(along / leg.spacing), len(leg.points) - 2)
    for i in range(first, min(first + int(window / leg.spacing) + 2, len(leg.points) - 1)):
        ex, ey = leg.points[i + 1, 0] - leg.points[i, 0], leg.points[i + 1, 1] - leg.points[i, 1]
        px, py = x - leg.points[i, 0], y - leg.points[i, 1]
        share = clamp((px * ex + py * ey) / (ex * ex + ey * ey + 1e-18), 0.0, 1.0)
        squared = (px - share * ex) ** 2 + (py - share * ey) ** 2
        if squared < nearest:
            nearest, found = squared, (i + share) * leg.spacing
    return max(found, along)


@inner
def point_at(leg: Leg, along: float, offset: float) -> tuple[float, float]:
    """Past its end, a leg goes straight on."""
    i = min(int(along / leg.spacing), len(leg.points) - 2)
    ex, ey = leg.points[i + 1, 0] - leg.points[i, 0], leg.points[i + 1, 1] - leg.points[i, 1]
    ahead, left = along / leg.spacing - i, offset / leg.spacing
    return leg.points[i, 0] + ahead * ex - left * ey, leg.points[i, 1] + ahead * ey + left * ex


@inner
def pursue(
    dynamics: Dynamics,
    leg: Leg,
    style: PursuitPreset,
    pose: Pose,
    along: float,
    last: Command,
    period: float,
) -> tuple[Command, float]:
    """The next command, and how far round the target is."""
    end = leg.spacing * (len(leg.points) - 1) + leg.run_on
    left = max(end - along - abs(last.speed) * period, 0.0)
    look = style.look + style.eagerness * _LOOK_TIME * abs(last.speed)
    x, y = point_at(leg, along + look, style.offset * min(left / look, 1.0))
    distance = max(math.hypot(x - pose.x, y - pose.y), 1e-6)
    facing = pose.yaw if leg.gear > 0 else pose.yaw + math.pi
    error = wrapped(math.atan2(y - pose.y, x - pose.x) - facing)
    curvature = 2 * math.sin(clamp(error, -math.pi / 2, math.pi / 2)) / distance

    soon = min(int((along + abs(last.speed) * period) / leg.spacing) + 1, len(leg.speeds) - 1)
    speed = style.pace * min(leg.speeds[soon], leg.speeds[min(int(along / leg.spacing), soon)])
    speed = min(speed, math.sqrt(2 * COMFORTABLE * dynamics.deceleration * left), _SETTLING * left)
    speed = min(speed, dynamics.yaw_rate / max(abs(curvature), 1e-9))
    if dynamics.wheelbase > 0:
        turn = clamp(
            math.atan(leg.gear * dynamics.wheelbase * curvature), -dynamics.turn, dynamics.turn
        )
        speed *= clamp(1.5 - abs(turn - last.turn) / (0.3 * dynamics.turn_change), 0.0, 1.0)
    else:
        speed *= clamp(2 - 2 * abs(error) / style.widest, 0.0, 1.0)
        rate = max(abs(curvature * last.speed), _LEAST_TURN_GAIN * abs(error))
        rate = min(rate, math.sqrt(2 * COMFORTABLE * dynamics.turn_change * abs(error)))
        turn = math.copysign(min(rate, dynamics.turn), error)
    return ramped(dynamics, last, Command(leg.gear * speed, turn), period), error
