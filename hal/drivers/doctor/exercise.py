"""Move the base a little, to time it and to see whether its sensors agree on which way it went.

No mount or sign is trusted yet, so the guard is of no use: it wants clear space all round.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hal.compiled import Matrix
from hal.description import RobotDescription
from hal.drive.chassis import Chassis
from hal.drive.command import STOP, Command
from hal.drive.dynamics import Dynamics, limited
from hal.drive.speed_loop import SpeedLoop
from hal.drivers.devices import Devices
from hal.drivers.doctor.findings import Finding
from hal.drivers.doctor.witness import displacement
from hal.errors import DeviceError
from hal.geometry import Pose, wrap
from hal.readings import Frame, Inertial, Scan, Switch

_CRUISE = 1.0  # s at a steady speed
_TURN = 0.5  # rad
_SETTLE = 0.5  # s at rest, for a fresh scan
_LONGEST_STOP = 5.0  # s
_MARGIN = 0.15  # m


class Leg(NamedTuple):
    log: Matrix  # time, commanded speed and distance rolled, on each tick
    braked: int  # the row at which it was told to stop
    wheels: Pose  # each of these is the motion, by one witness
    gyros: dict[str, float]
    lidars: dict[str, Pose]


def room_needed(robot: RobotDescription, speed: float) -> float:
    """Beyond the body, on every side."""
    limits = robot.limits
    ramps = speed / 2 * (1 / limits.acceleration + 1 / limits.deceleration)
    straight = speed * (ramps + _CRUISE + robot.safety.latency)
    return (2 if robot.kinematics.type == "ackermann" else 1) * straight + 2 * _MARGIN


def exercise(robot: RobotDescription, devices: Devices, speed: float) -> Iterator[Finding]:
    """Raises DeviceError if it cannot go on safely."""
    mover = _Mover(robot, devices)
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


class _Mover:
    def __init__(self, robot: RobotDescription, devices: Devices) -> None:
        self._robot, self._devices, self._dynamics = robot, devices, Dynamics.of(robot)
        self._loop = SpeedLoop(Chassis(robot), self._dynamics) if robot.drivetrain else None
        self._radius = float(np.hypot(*np.transpose(robot.footprint)).max())
        self._period, self._last = 1 / robot.runtime.rate, STOP
        self._points: dict[str, Matrix] = {}  # each lidar's latest, in the body's frame
        self._rates: dict[str, float] = {}

    def rest(self, room: float = _MARGIN) -> Frame:
        until = self._tick(STOP, room).time + _SETTLE
        while (frame := self._tick(STOP, room)).time < until:
            pass
        return frame

    def leg(self, command: Command, seconds: float) -> Leg:
        """Ramp up as the guard would, hold, and then stop as hard as the base can."""
        first = last = self._tick(STOP)
        before, gyros = dict(self._points), dict.fromkeys(self._rates, 0.0)
        log, braked = [(first.time, 0.0, 0.0)], 0
        while last.time < first.time + seconds + _LONGEST_STOP:
            going = last.time < first.time + seconds
            if not going and abs(last.speed) + abs(last.yaw_rate) * self._radius < 0.005:
                break
            braked = braked if going else braked or len(log)
            frame = self._tick(
                limited(self._dynamics, self._last, command, self._period) if going else STOP
            )
            rolled = last.odometry.towards(frame.odometry).x
            log.append((frame.time, self._last.speed, log[-1][2] + rolled))
            for name, rate in self._rates.items():
                gyros[name] += rate * (frame.time - last.time)
            last = frame
        wheels = first.odometry.towards(self.rest().odometry)
        seen = {name: displacement(before[name], self._points[name]) for name in before}
        lidars = {name: pose for name, pose in seen.items() if pose}
        return Leg(np.array(log), braked or len(log) - 1, wheels, gyros, lidars)

    def _tick(self, command: Command, room: float = _MARGIN) -> Frame:
        frame = self._devices.read()
        if frame.halted:
            raise DeviceError(frame.halted)
        room += frame.speed**2 / (2 * self._dynamics.deceleration)
        for name, reading in frame.readings.items():
            if isinstance(reading, Scan):
                self._points[name] = points = reading.points(self._robot.sensors[name].pose)
                if (gap := np.hypot(*points.T).min(initial=np.inf) - self._radius) < room:
                    raise DeviceError(
                        f"'{name}' sees something {max(gap, 0):.2f} m away. "
                        f"Clear {room:.2f} m all round, or give a lower --speed"
                    )
            elif isinstance(reading, Inertial):
                self._rates[name] = reading.yaw_rate
            elif isinstance(reading, Switch) and reading.triggered:
                raise DeviceError(f"'{name}' was triggered")
        self._last = command
        if self._loop:
            self._loop.observe(frame.time, self._period, Command(frame.speed, frame.yaw_rate))
        torques = self._loop.torques_for(command) if self._loop else None
        self._devices.send(torques if torques and command != STOP else command)
        return frame


def _judge_straight(leg: Leg) -> Iterator[Finding]:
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


def _timings(robot: RobotDescription, leg: Leg) -> Iterator[Finding]:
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


def _judge_turn(robot: RobotDescription, leg: Leg) -> Iterator[Finding]:
    turns = {name: pose.yaw for name, pose in leg.lidars.items()} | leg.gyros
    counted, swapped = leg.wheels.yaw, "swap 'left' and 'right', in 'reverse' too"
    if robot.kinematics.type == "ackermann" or robot.base.driver == "microcontroller":
        swapped = "reverse the way that its firmware turns"
    told = ", ".join(
        f"{name} {math.degrees(yaw):.0f}" for name, yaw in ({"wheels": counted} | turns).items()
    )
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
    elif not all(0.8 < yaw / counted < 1.25 for yaw in turns.values()):
        cure = "Check the kinematics; on a skid-steer base, widen track_width"
        yield Finding("problem", "base", f"the turn was counted wrong (degrees: {told}). {cure}")
    else:
        yield Finding("ok", "base", f"a left turn, in degrees: {told}")
