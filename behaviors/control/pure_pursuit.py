"""Pure pursuit: the steering law with which the local controller drives each sample."""

import math

from behaviors.control.samples import Sample
from behaviors.planning.route import COMFORTABLE, Leg
from hal.commands import Twist
from hal.compiled import compiled, inner
from hal.drive.dynamics import Dynamics, clamp, ramped
from hal.geometry import Pose, wrapped

_MIN_TURN_GAIN = 3.0  # 1/s, so that a base that can spin still turns at very low speed
_SETTLING = 3.0  # 1/s: the speed limit per metre left, at the end of a leg
_LOOK_TIME = 0.3  # s


@compiled
def locate(leg: Leg, x: float, y: float, along: float, window: float) -> float:
    """Project a point onto the leg. The result is never behind `along`, nor `window` beyond it."""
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
    """The point at a distance along the leg. Beyond its end the leg is extended straight."""
    i = min(int(along / leg.spacing), len(leg.points) - 2)
    ex, ey = leg.points[i + 1, 0] - leg.points[i, 0], leg.points[i + 1, 1] - leg.points[i, 1]
    ahead, left = along / leg.spacing - i, offset / leg.spacing
    return leg.points[i, 0] + ahead * ex - left * ey, leg.points[i, 1] + ahead * ey + left * ex


@inner
def next_command(
    dynamics: Dynamics,
    leg: Leg,
    sample: Sample,
    time: float,
    pose: Pose,
    along: float,
    last: Twist,
    period: float,
) -> tuple[Twist, float]:
    """A sample's command at `time` after its start, and its heading error."""
    soon = min(int((along + abs(last.speed) * period) / leg.spacing) + 1, len(leg.speeds) - 1)
    limit = min(leg.speeds[soon], leg.speeds[min(int(along / leg.spacing), soon)])
    look = sample.look + sample.look_gain * _LOOK_TIME * abs(last.speed)
    if time < sample.hold:
        gear, error = math.copysign(1.0, sample.hold_pace), wrapped(sample.bearing - pose.yaw)
        speed = abs(sample.hold_pace) * (limit if gear > 0 else min(limit, dynamics.reverse_speed))
        distance = look
    else:
        end = leg.spacing * (len(leg.points) - 1) + leg.run_on
        left = max(end - along - abs(last.speed) * period, 0.0)
        x, y = point_at(leg, along + look, sample.offset * min(left / look, 1.0))
        gear, distance = leg.gear, max(math.hypot(x - pose.x, y - pose.y), 1e-6)
        facing = pose.yaw if gear > 0 else pose.yaw + math.pi
        error = wrapped(math.atan2(y - pose.y, x - pose.x) - facing)
        stoppable = math.sqrt(2 * COMFORTABLE * dynamics.deceleration * left)
        speed = min(sample.pace * limit, stoppable, _SETTLING * left)
    wanted = _steer(dynamics, last, gear, speed, error, distance, sample.max_error)
    lateral = sample.sidestep * min(dynamics.lateral_speed, limit) if time < sample.hold else 0.0
    return ramped(dynamics, last, Twist(wanted.speed, wanted.turn, lateral), period), error


@inner
def _steer(
    dynamics: Dynamics,
    last: Twist,
    gear: float,
    speed: float,
    error: float,
    distance: float,
    max_error: float,
) -> Twist:
    """Head for a point at `distance`, which is `error` off the direction of travel."""
    curvature = 2 * math.sin(clamp(error, -math.pi / 2, math.pi / 2)) / distance
    speed = min(speed, dynamics.yaw_rate / max(abs(curvature), 1e-9))
    if dynamics.wheelbase > 0:
        angle = math.atan(gear * dynamics.wheelbase * curvature)
        turn = clamp(angle, -dynamics.turn, dynamics.turn)
        speed *= clamp(1.5 - abs(turn - last.turn) / (0.3 * dynamics.turn_change), 0.0, 1.0)
    else:
        speed *= clamp(2 - 2 * abs(error) / max_error, 0.0, 1.0)
        rate = max(abs(curvature * last.speed), _MIN_TURN_GAIN * abs(error))
        rate = min(rate, math.sqrt(2 * COMFORTABLE * dynamics.turn_change * abs(error)))
        turn = math.copysign(min(rate, dynamics.turn), error)
    return Twist(gear * speed, turn, 0.0)
