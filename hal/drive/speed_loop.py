"""The closed loop that makes a base that takes torque obey velocities."""

from collections import deque

import numpy as np

from hal.commands import STOP, Command, Sides, Torques
from hal.compiled import Flags, Floats
from hal.drive.chassis import Chassis, resisted
from hal.drive.dynamics import Dynamics, ramped

_STIFFNESS = 0.75  # the share of an error that is corrected in one latency
_LEARNING = 0.2  # of the gain squared: well damped, since a quarter is critical
_USUAL_DELAY = 0.55  # of the latency, which is only a bound
_AT_REST = 0.01  # m/s at a track


class SpeedLoop:
    """Feed-forward from the chassis, and feedback against the motion that was due by now.

    Pairs of numbers are ahead and in yaw.
    """

    def __init__(self, chassis: Chassis, dynamics: Dynamics) -> None:
        self.chassis = chassis
        self.efforts = Sides()  # the latest
        self._dynamics = dynamics
        self._aims: deque[tuple[float, float, float]] = deque([(0.0, 0.0, 0.0)])  # time and motion
        self._aim = self._measured = STOP
        self._now, self._period = 0.0, 0.02
        self._error: Floats = np.zeros(2)
        self._load: Floats = np.zeros(2)  # what the chassis does not explain: a slope, a payload

    def observe(self, now: float, period: float, measured: Command) -> None:
        """Begin a tick, which is expected to last for `period`."""
        self._now, self._period, self._measured = now, period, measured
        self._aims.append((now, *self._aim))
        then = now - _USUAL_DELAY * self._dynamics.latency
        while len(self._aims) > 2 and self._aims[1][0] < then:
            self._aims.popleft()
        times, *aims = np.transpose(self._aims)
        self._error = np.array([np.interp(then, times, aim) for aim in aims]) - measured

    def motion_from(self, efforts: Sides) -> Command:
        """The command for which `torques_for` would give these efforts."""
        pushes = self.chassis.accelerations(efforts) - self._load - self._gain * self._error
        free = self._aim + pushes * self._period
        drags = self.chassis.drag(self._aim)
        return Command(
            *(resisted(v, drag * self._period) for v, drag in zip(free, drags, strict=True))
        )

    def torques_for(self, command: Command, asked: Sides | None = None) -> Torques:
        """`asked` are efforts whose motion is `command`. They go out unless they break a limit."""
        before, self._aim = self._aim, ramped(self._dynamics, self._aim, command, self._period)
        if command == STOP and self._has_stopped():
            self.efforts = Sides()
            return self.chassis.parked
        midway = np.add(before, self._aim) / 2
        moving = Command(*(midway - self._error).tolist())
        wanted = np.subtract(self._aim, before) / self._period + self._gain * self._error
        if asked is None or (self._within_limits(wanted, moving.speed) != wanted).any():
            asked = self._efforts_for(wanted, Command(*midway.tolist()), moving.speed)
        self.efforts = asked
        return Torques(*self.chassis.shared_out(asked, moving), command)

    def release(self, motion: Command) -> Torques:
        """Follow a base that something else drives, so as to take it back without a jolt."""
        self._aim, self._load = motion, np.zeros(2)
        self.efforts = self.chassis.efforts(*self._drag(motion).tolist())
        return self.chassis.parked

    @property
    def _gain(self) -> float:
        return _STIFFNESS / (self._dynamics.latency + self._period)

    def _has_stopped(self) -> bool:
        """Or should have: a base that still rolls then gets the whole service brake."""
        overdue = not any(speed or turn for _, speed, turn in self._aims)
        still = max(map(abs, self.chassis.track_speeds(self._measured))) < _AT_REST
        return self._aim == STOP and (still or overdue)

    def _drag(self, motion: Command) -> Floats:
        drag: Floats = np.sign(motion) * self.chassis.drag(motion)
        return drag

    def _within_limits(self, accelerations: Floats, speed: float) -> Floats:
        dynamics = self._dynamics
        slowing = accelerations[0] * speed < 0
        most = np.array(
            [dynamics.deceleration if slowing else dynamics.acceleration, dynamics.turn_change]
        )
        return np.clip(accelerations, -most, most)

    def _efforts_for(self, accelerations: Floats, aim: Command, speed: float) -> Sides:
        allowed = self._within_limits(accelerations, speed)
        push = allowed + self._drag(aim)
        # Drag reverses when the vehicle does, which is later than the aim, so check against both.
        felt = np.where(self._measured, self._drag(self._measured), self._drag(aim))
        push = self._within_limits(push - felt, speed) + felt
        self._learn(allowed == accelerations)
        return self.chassis.efforts(*(push + self._load).tolist())

    def _learn(self, unsaturated: Flags) -> None:
        # Half of what the motors can give, so that pushing on a wall winds up no further.
        most = self.chassis.accelerations(Sides(0.0, self.chassis.drivetrain.torque))
        step = _LEARNING * self._gain**2 * self._period * self._error * unsaturated
        self._load = np.clip(self._load + step, np.negative(most), most)
