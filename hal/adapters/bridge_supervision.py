"""Checks a bridge's timing. Every time-out uses the far side's clock, so it must advance."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

from hal.description import RobotDescription
from hal.errors import DeviceError
from hal.readings import Frame

_STALL_FRAMES, _STALL_GAIN = 25, 0.001  # the clock must advance this many s in this many frames
_STALL_MOTION, _MOTION_GAIN = 0.5, 0.05  # in 0.5 s of motion, it must advance 0.05 s
_MAX_STEP = 0.2  # s of motion counted per frame, so an odometry jump is not a stall
_SLOW = 0.1  # m/s and rad/s; slower motion is mostly noise, and counts for less
_LAG_WINDOW = 10  # watchdog periods, so a real-time clock may run 10% slow


class ClockCheck:
    """Detects a stalled clock from the frames alone, so a simulator may run at any pace."""

    def __init__(self) -> None:
        self._last: Frame | None = None
        self._times: deque[float] = deque(maxlen=_STALL_FRAMES + 1)
        self._motion, self._motion_from = 0.0, -math.inf

    def check(self, frame: Frame) -> None:
        """Raises DeviceError if the clock has stepped back or stalled."""
        last, self._last = self._last or frame, frame
        if frame.time < last.time:
            raise DeviceError(f"the bridge's time stepped back from {last.time} to {frame.time} s")
        self._times.append(frame.time)
        if len(self._times) > _STALL_FRAMES and frame.time - self._times[0] < _STALL_GAIN:
            raise _stalled(frame, f"in {_STALL_FRAMES} frames")
        self._motion += _seconds_of_motion(last, frame)
        if frame.time - self._motion_from >= _MOTION_GAIN:
            self._motion, self._motion_from = 0.0, frame.time
        elif self._motion > _STALL_MOTION:
            raise _stalled(frame, f"while the base moved for {self._motion:.1f} s")


def _seconds_of_motion(last: Frame, frame: Frame) -> float:
    """The time between two frames, by least squares from the odometry's step and the twist."""
    step, speed, yaw_rate = last.odometry.towards(frame.odometry), frame.speed, frame.yaw_rate
    covered = step.x * speed + step.y * frame.lateral_speed + step.yaw * yaw_rate
    seconds = covered / max(speed**2 + frame.lateral_speed**2 + yaw_rate**2, _SLOW**2)
    return min(max(seconds, -_MAX_STEP), _MAX_STEP)


def _stalled(frame: Frame, during: str) -> DeviceError:
    cause = f"the bridge's clock has stalled at {frame.time} s: 't' barely advanced {during}"
    return DeviceError(f"{cause}. Send the current time, in seconds, in every frame")


class RealTimeSupervisor:
    """Stops a real base, on the monotonic clock, when frames or answers are late.

    `stop` sends the far side a stop. One sent by the watchdog thread replaces the next answer,
    so that the far side still gets exactly one answer for each frame.
    """

    def __init__(self, robot: RobotDescription, stop: Callable[[], None]) -> None:
        self._watchdog, self._stop = robot.runtime.watchdog, stop
        self._braking_time = robot.limits.speed / robot.limits.deceleration + robot.safety.latency
        self._offsets: deque[tuple[float, float]] = deque()  # arrival time, and that minus `t`
        self._received = self._answered = self._halted_until = -math.inf
        self._halted, self._halt_reported = "", False
        self._moving = self._answered_early = False
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._watch, name="backtrail-bridge", daemon=True)
        self._thread.start()

    def receive(self, stamp: float) -> str:
        """Note a frame's arrival. Returns why the base is halted; empty if it is not."""
        with self._lock:
            self._received = now = time.monotonic()
            if self._halt_reported and now > self._halted_until:
                self._halted = ""
            if (lag := self._lag(stamp, now)) > self._watchdog:
                self._halt(f"the bridge's frames fell {lag:.2f} s behind real time", now)
            self._halt_reported = bool(self._halted)
            return self._halted

    def answer(self, send: Callable[[], None], moves: bool) -> None:
        """Call `send`, or send a stop instead if the base is halted or the frame is too old."""
        with self._lock:
            self._answered = now = time.monotonic()
            allowed = not self._halted and now - self._received < self._watchdog
            if self._answered_early:
                self._answered_early = False
            else:
                self._moving = moves and allowed
                (send if allowed else self._stop)()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _lag(self, stamp: float, now: float) -> float:
        """How far the far side's clock has recently fallen behind the monotonic clock, in s."""
        offsets, offset = self._offsets, now - stamp
        while len(offsets) > 1 and offsets[1][0] < now - _LAG_WINDOW * self._watchdog:
            offsets.popleft()
        offsets.append((now, offset))
        return offset - min(earlier for _, earlier in offsets)

    def _halt(self, reason: str, now: float) -> None:
        self._halted, self._halted_until = self._halted or reason, now + self._braking_time

    def _watch(self) -> None:
        while not self._closing.wait(self._watchdog / 10):
            with self._lock:
                now = time.monotonic()
                if not self._moving or now - self._answered <= self._watchdog:
                    continue
                hung = self._received > self._answered
                cause = "a tick hung" if hung else "the bridge was silent"
                self._halt(f"{cause} for over {self._watchdog:g} s", now)
                self._moving, self._answered_early = False, True
                try:
                    self._stop()
                except DeviceError:  # the loop's next read reports the lost connection
                    return
