"""A base that takes torque: from efforts to accelerations, and back.

An effort is the net torque on one side, however its motor and its brake share it.
"""

import math

from hal.commands import Command, Sides, Torques
from hal.description import RobotDescription

GRAVITY = 9.81  # m/s^2
_EASING = 0.15  # how fast the resistance to turning falls as the arc widens, a track width


class Chassis:
    def __init__(self, description: RobotDescription) -> None:
        kinematics, drivetrain = description.kinematics, description.drivetrain
        assert drivetrain
        assert kinematics.type == "differential"
        self.drivetrain = drivetrain
        self.half_track, self.radius = kinematics.track_width / 2, kinematics.wheel_radius

    @property
    def parked(self) -> Torques:
        return Torques(Sides(), Sides(self.drivetrain.service_brake, self.drivetrain.service_brake))

    def track_speeds(self, motion: Command) -> Sides:
        swing = motion.turn * self.half_track
        return Sides(motion.speed - swing, motion.speed + swing)

    def accelerations(self, efforts: Sides) -> tuple[float, float]:
        """Ahead and in yaw, before the ground resists."""
        left, right = efforts.left / self.radius, efforts.right / self.radius
        return (
            (right + left) / self.drivetrain.mass,
            (right - left) * self.half_track / self.drivetrain.inertia,
        )

    def efforts(self, acceleration: float, yaw_acceleration: float) -> Sides:
        """The inverse of `accelerations`."""
        shared = acceleration * self.drivetrain.mass * self.radius / 2
        opposed = yaw_acceleration * self.drivetrain.inertia * self.radius / (2 * self.half_track)
        return Sides(shared - opposed, shared + opposed)

    def drag(self, motion: Command) -> tuple[float, float]:
        """How hard the ground slows rolling and turning, as accelerations. Neither has a sign."""
        drivetrain = self.drivetrain
        skidding = abs(motion.turn) * 2 * self.half_track + 1e-6
        tightness = skidding / (skidding + _EASING * abs(motion.speed))
        moment = drivetrain.turning_resistance * drivetrain.mass * GRAVITY * self.half_track
        return drivetrain.rolling_resistance * GRAVITY, tightness * moment / drivetrain.inertia

    def shared_out(self, efforts: Sides, moving: Command) -> tuple[Sides, Sides]:
        """Motor and brake torques, within the limits. Regeneration brakes first."""
        drivetrain = self.drivetrain
        ways = [math.copysign(1.0, speed) if speed else 0.0 for speed in self.track_speeds(moving)]
        brakes = [
            min(max(-way * effort - drivetrain.regeneration, 0.0), drivetrain.service_brake)
            for way, effort in zip(ways, efforts, strict=True)
        ]
        if not drivetrain.differential_braking:  # the other side's motor makes up the difference
            brakes = [max(brakes)] * 2
        motors = []
        for way, effort, brake in zip(ways, efforts, brakes, strict=True):
            torque = effort + way * brake
            most = drivetrain.regeneration if way * torque < 0 else drivetrain.torque
            motors.append(min(max(torque, -most), most))
        return Sides(*motors), Sides(*brakes)


def resisted(value: float, loss: float) -> float:
    """Dry friction: nearer to zero by `loss`, and never past it."""
    return math.copysign(max(abs(value) - loss, 0.0), value)
