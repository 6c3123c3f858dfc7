"""Move the base a little, to time it and to see whether its sensors agree on which way it went.

No mount or sign is trusted yet, so the guard is of no use: it wants clear space all round.
"""

import math
from collections.abc import Iterator

import numpy as np

from autonomy.doctor.findings import Finding
from autonomy.doctor.latency import delay_behind
from autonomy.doctor.move_recorder import MARGIN, WHEELS, MoveRecorder, RecordedMove
from hal.commands import Command
from hal.description import RobotDescription
from hal.devices import Devices
from hal.geometry import wrap

_CRUISE = 1.0  # s at a steady speed
_TURN = 0.5  # rad
_LEAST_TURN_GAIN = 0.5  # below this, skidding is an unlikely cause
_ON_TIME = 0.04  # s


def room_needed(robot: RobotDescription, speed: float) -> float:
    """Beyond the body, on every side."""
    limits = robot.limits
    ramps = speed / 2 * (1 / limits.acceleration + 1 / limits.deceleration)
    straight = speed * (ramps + _CRUISE + robot.safety.latency)
    return (2 if robot.kinematics.type == "ackermann" else 1) * straight + 2 * MARGIN


def check_in_motion(robot: RobotDescription, devices: Devices, speed: float) -> Iterator[Finding]:
    """Raises DeviceError if it cannot go on safely."""
    mover = MoveRecorder(robot, devices)
    mover.rest(room_needed(robot, speed))
    ahead = mover.leg(Command(speed), speed / robot.limits.acceleration + _CRUISE)
    mistakes = list(_judge_straight(ahead))
    yield from mistakes or _timings(robot, ahead)
    if not mistakes:
        if (kinematics := robot.kinematics).type == "ackermann":
            turn = Command(speed, kinematics.max_steer)
            rate = speed * math.tan(turn.turn) / kinematics.wheelbase
        else:
            rate = min(0.6, robot.limits.yaw_rate)
            turn = Command(
                0.0 if robot.turns_on_the_spot else rate * kinematics.track_width / 2, rate
            )
        yield from _judge_turn(robot, mover.leg(turn, min(_TURN / rate, _CRUISE)))


def _judge_straight(leg: RecordedMove) -> Iterator[Finding]:
    times, speeds, _ = leg.log.T
    asked, rolled = float(speeds[:-1] @ np.diff(times)), leg.wheels.x
    turned = [pose.yaw for pose in leg.lidars.values()] + list(leg.gyros.values())
    if abs(leg.wheels.yaw) > 0.4 or not 0.7 < rolled / asked < 1.5:
        counted = f"{rolled:.2f} m and a turn of {math.degrees(leg.wheels.yaw):.0f} deg"
        cause = f"told to go {asked:.2f} m ahead, its wheels counted {counted}"
        yield Finding("problem", "base", f"{cause}. Check its encoders, and its own speed loop")
    elif turned and min(map(abs, turned)) > 0.4:
        yield Finding(
            "problem", "base", "told to go ahead, it turned. One motor needs 'reverse' changed"
        )
    else:
        for name, pose in leg.lidars.items():
            way, ratio = math.atan2(pose.y, pose.x), math.hypot(pose.x, pose.y) / rolled
            if ratio > 0.2 and abs(way) > 2.6:
                yield Finding(
                    "problem",
                    name,
                    "it saw the robot go backwards. If it did, change 'reverse' for both motors; "
                    "if not, add 180 deg to the yaw of this mount",
                )
            elif ratio > 0.2 and abs(wrap(way - leg.wheels.yaw / 2)) > 0.15:
                cure = f"Add {-math.degrees(way):.0f} deg to the yaw of its mount"
                yield Finding("problem", name, f"it saw the robot go sideways. {cure}")
            elif not 0.85 < ratio < 1.15:
                cause = (
                    f"its wheels counted {rolled:.2f} m, and '{name}' saw {ratio * rolled:.2f} m"
                )
                yield Finding("problem", "base", f"{cause}. Check wheel_radius and the gearing")


def _timings(robot: RobotDescription, leg: RecordedMove) -> Iterator[Finding]:
    """A base that is late by some time is, at a steady speed, behind by that time's travel."""
    times, speeds, rolled = leg.log.T
    asked = np.concatenate([[0.0], np.cumsum(speeds[:-1] * np.diff(times))])
    steady = slice(int(np.searchsorted(times, times[leg.braked] - _CRUISE / 2)), leg.braked)
    speed, offset = np.polyfit(asked[steady] / speeds.max(), rolled[steady], 1)
    latency, promised = max(-offset / speed, 0.0), robot.safety.latency
    text = f"latency {latency:.2f} s, against safety.latency of {promised:g} s"
    yield (
        Finding("ok", "base", text)
        if latency <= promised
        else Finding("problem", "base", f"{text}. Raise it")
    )
    distance, seconds = rolled[-1] - rolled[leg.braked], times[-1] - times[leg.braked]
    allowed = speed * promised + speed**2 / (2 * robot.limits.deceleration)
    text = (
        f"it stopped from {speed:.2f} m/s in {distance:.3f} m and {seconds:.2f} s; "
        f"the guard allows {allowed:.3f} m"
    )
    if distance <= allowed:
        yield Finding("ok", "base", text)
    else:
        yield Finding("problem", "base", f"{text}. Lower limits.deceleration")


def _judge_turn(robot: RobotDescription, leg: RecordedMove) -> Iterator[Finding]:
    turns = {name: pose.yaw for name, pose in leg.lidars.items()} | leg.gyros
    counted, swapped = leg.wheels.yaw, "swap 'left' and 'right', in 'reverse' too"
    if robot.kinematics.type == "ackermann" or robot.base.driver == "microcontroller":
        swapped = "reverse the way that its firmware turns"
    told = ", ".join(
        f"{name} {math.degrees(yaw):.0f}" for name, yaw in ({"wheels": counted} | turns).items()
    )
    skids = robot.kinematics.type == "differential"
    least = _LEAST_TURN_GAIN if skids else 0.8
    against = [name for name, yaw in turns.items() if yaw < -0.05]
    if counted < 0.05:
        yield Finding("problem", "base", f"told to turn left, it did not (degrees: {told})")
    elif against and len(against) == len(turns) and leg.lidars and leg.gyros:
        yield Finding("problem", "base", f"told to turn left, it turned right: {swapped}")
    elif against:
        for name in against:
            cure = f"it is {'mirrored' if name in leg.lidars else 'inverted'}: change 'upside_down'"
            doubt = (
                f"If the robot did, {swapped}. If not, " if len(against) == len(turns) else "So "
            )
            yield Finding("problem", name, f"it saw a left turn as one to the right. {doubt}{cure}")
    elif not turns:
        yield Finding(
            "note", "base", f"nothing could witness the turn. Unless it was left, {swapped}"
        )
    elif not all(least < yaw / counted < 1.25 for yaw in turns.values()):
        cure = "Check the kinematics; on a skid-steer base, widen track_width"
        yield Finding("problem", "base", f"the turn was counted wrong (degrees: {told}). {cure}")
    else:
        yield Finding("ok", "base", f"a left turn, in degrees: {told}")
        if skids:
            share = sum(turns.values()) / len(turns) / leg.told
            text = f"it turns {share:.0%} of what it is told on this floor"
            yield Finding("ok", "base", f"{text}. The robot learns this as it drives")
        yield from _judge_latencies(robot, leg)


def _judge_latencies(robot: RobotDescription, leg: RecordedMove) -> Iterator[Finding]:
    for name in (*leg.lidars, *leg.gyros):
        sensor, delay = robot.sensors[name], delay_behind(leg.headings[WHEELS], leg.headings[name])
        if delay is None:
            yield Finding("note", name, "the turn did not show how late its readings are")
            continue
        if sensor.driver == "bridge" and name in leg.stamped:  # so `latency` has no effect
            text = f"its stamps are {abs(delay):.2f} s {'late' if delay > 0 else 'early'}"
            cure = "The far side must give 't' as the time of the measurement"
        else:
            latency = max(sensor.latency + delay, 0.0)
            text = f"its readings are {latency:.2f} s late; its latency is {sensor.latency:g} s"
            delay, cure = latency - sensor.latency, f"Write 'latency: {latency:.2f}'"
        on_time = abs(delay) <= _ON_TIME
        yield Finding("ok", name, text) if on_time else Finding("problem", name, f"{text}. {cure}")
