"""A tracked vehicle: mass, inertia, friction and slip, driven by torques."""

import math

from hal.commands import STOP, Command, Output, Sides, Torques
from hal.description import RobotDescription
from hal.drive.chassis import GRAVITY, Chassis, resisted
from hal.drive.dynamics import Dynamics
from hal.drive.speed_loop import SpeedLoop

_MAX_STEP = 0.005  # s
_ITERATIONS = 3  # iterations to solve for the two coupled brakes
_SPINNING = 1.0  # m/s of slip per unit of effort beyond the grip, measured in grips


class TrackedVehicle:
    def __init__(self, description: RobotDescription, lag: float) -> None:
        self.speed = self.yaw_rate = 0.0
        self._chassis = chassis = Chassis(description)
        self._lag, self._slip = max(lag, 1e-9), description.simulation.slip
        weight = chassis.drivetrain.mass * GRAVITY
        self._grip = description.simulation.grip * weight / 2 * chassis.radius  # N m per side
        self._motors, self._brakes = [0.0, 0.0], [0.0, 0.0]
        self._strains = [0.0, 0.0]  # each side's effort, as a fraction of its grip
        # The acceleration of a track, and of the opposite one, per N m on the first.
        self._response = chassis.track_speeds(Command(*chassis.accelerations(Sides(1.0, 0.0))))
        self._loop = SpeedLoop(chassis, Dynamics.of(description))  # the base's own speed loop
        self._time = 0.0

    def drive(self, command: Output, seconds: float) -> tuple[float, float]:
        torques = self._as_torques(command, seconds)
        steps = math.ceil(seconds / _MAX_STEP - 1e-9)
        distance = angle = 0.0
        for _ in range(steps):
            before = self._motion
            self._step(torques, seconds / steps)
            distance += (before.speed + self.speed) / 2 * seconds / steps
            angle += (before.turn + self.yaw_rate) / 2 * seconds / steps
        return distance, angle

    @property
    def slip(self) -> tuple[float, float]:
        """A track creeps in proportion to its effort, and spins when that is beyond its grip."""
        speeds = self._chassis.track_speeds(self._motion)
        left, right = (
            self._slip * abs(speed) * strain + _SPINNING * resisted(strain, 1.0)
            for speed, strain in zip(speeds, self._strains, strict=True)
        )
        return (right + left) / 2, (right - left) / (2 * self._chassis.half_track)

    def halt(self) -> None:
        self.speed = self.yaw_rate = 0.0

    @property
    def _motion(self) -> Command:
        return Command(self.speed, self.yaw_rate)

    def _as_torques(self, command: Output, seconds: float) -> Torques:
        self._loop.observe(self._time, seconds, self._motion)
        self._time += seconds
        if isinstance(command, Command) and command != STOP:
            return self._loop.torques_for(command)
        parked = self._loop.release(self._motion)
        return command if isinstance(command, Torques) else parked

    def _step(self, torques: Torques, seconds: float) -> None:
        chassis, drivetrain = self._chassis, self._chassis.drivetrain
        gain = -math.expm1(-seconds / self._lag)
        for side in range(2):
            motor = _clamp(torques.motors[side], drivetrain.torque)
            brake = min(max(torques.brakes[side], 0.0), drivetrain.service_brake)
            self._motors[side] += gain * (motor - self._motors[side])
            self._brakes[side] += gain * (brake - self._brakes[side])
        rolling, turning = chassis.drag(self._motion)
        efforts = self._braked(seconds)
        self._strains = [effort / self._grip for effort in efforts]
        ahead, around = chassis.accelerations(Sides(*(_clamp(e, self._grip) for e in efforts)))
        self.speed = resisted(self.speed + ahead * seconds, rolling * seconds)
        self.yaw_rate = resisted(self.yaw_rate + around * seconds, turning * seconds)

    def _braked(self, seconds: float) -> list[float]:
        """Each side's net torque. A brake applies what would stop its track, up to its limit."""
        efforts = list(self._motors)
        speeds = self._chassis.track_speeds(self._motion)
        own, other = self._response
        for side in (0, 1) * _ITERATIONS:
            stopping = -(speeds[side] / seconds + other * efforts[1 - side]) / own
            motor = self._motors[side]
            efforts[side] = motor + _clamp(stopping - motor, self._brakes[side])
        return efforts


def _clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
