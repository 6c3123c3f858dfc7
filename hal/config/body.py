"""The robot file's description of the body: its shape, kinematics, limits and safety margins."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hal.config.payloads import AnyPayload
from hal.files.settings import Polygon, Settings
from hal.files.units import (
    Acceleration,
    Fraction,
    Inertia,
    Kilograms,
    Metres,
    Radians,
    Seconds,
    Speed,
    Torque,
    TurnAcceleration,
    TurnRate,
)


class Differential(Settings):
    type: Literal["differential"]
    track_width: Metres = Field(gt=0)
    wheel_radius: Metres = Field(gt=0)


class Ackermann(Settings):
    """A car. Its pose is the middle of its rear axle."""

    type: Literal["ackermann"]
    wheelbase: Metres = Field(gt=0)
    wheel_radius: Metres = Field(gt=0)
    max_steer: Radians = Field(gt=0, lt=1.5)
    steer_rate: TurnRate = Field(gt=0)


class Limits(Settings):
    speed: Speed = Field(gt=0)
    reverse_speed: Speed = Field(ge=0)
    yaw_rate: TurnRate = Field(gt=0)
    acceleration: Acceleration = Field(gt=0)
    deceleration: Acceleration = Field(gt=0)
    """What the brakes are sure to give. The guard relies on it."""
    yaw_acceleration: TurnAcceleration = Field(gt=0)
    turn_on_the_spot: bool = True
    """False never runs the two sides in opposite ways: a turn pivots on the inner side."""


class Drivetrain(Settings):
    """A base with this takes left and right torques. Those are in N m at each sprocket."""

    mass: Kilograms = Field(gt=0)
    inertia: Inertia = Field(gt=0)
    """About the vertical, in kg m^2."""
    torque: Torque = Field(gt=0)
    """The most that a motor may drive with."""
    regeneration: Torque = Field(0.0, ge=0)
    """The most that a motor may brake with."""
    service_brake: Torque = Field(gt=0)
    differential_braking: bool = True
    """Whether one side's service brake may be applied harder than the other's."""
    rolling_resistance: Fraction = Field(0.05, ge=0, le=1)
    """As a share of the weight."""
    turning_resistance: Fraction = Field(0.15, ge=0, le=1)
    """What each side must push with to turn on the spot, as a share of the weight on it."""

    @model_validator(mode="after")
    def _regenerates_within_its_torque(self) -> Self:
        if self.regeneration > self.torque:
            raise ValueError("regeneration is above torque, which is the most that a motor gives")
        return self


class Safety(Settings):
    stop_distance: Metres = Field(0.3, ge=0)
    """From the body to an obstacle, along the way it is moving."""
    margin: Metres = Field(0.02, ge=0)
    """The least gap in any other direction."""
    latency: Seconds = Field(0.1, ge=0, le=2)
    """An upper bound on the base's delay plus lag."""
    late_tick: Seconds = Field(0.25, ge=0, le=5)
    """A tick may take this long without warning, and the robot still stops short of contact."""
    corner_speed: Speed | None = Field(None, gt=0)
    """The most, close by an edge that someone could step out from behind."""
    resistance: Fraction = Field(0.8, gt=0, le=1)
    """Halt when the base fails to deliver this share of the commanded speed. 1 never halts."""
    battery_reserve: Fraction = Field(0.1, ge=0, lt=1)
    """Below this charge the robot takes on nothing but the way back."""
    range_guard: bool = True
    """False leaves only the bump, drop and resistance rules, as for pushing a door."""


class BodySettings(Settings):
    format: Literal[1]
    name: str
    kinematics: Differential | Ackermann = Field(discriminator="type")
    footprint: Polygon
    drivetrain: Drivetrain | None = None
    limits: Limits
    safety: Safety = Safety()
    payloads: dict[str, AnyPayload] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _straddles_its_axis(self) -> Self:
        across = [y for _, y in self.footprint]
        if not min(across) < 0 < max(across):
            raise ValueError("the footprint must reach to both sides of y = 0, the centre line")
        return self

    @model_validator(mode="after")
    def _brakes_as_promised(self) -> Self:
        if not (drivetrain := self.drivetrain):
            return self
        if self.kinematics.type != "differential":
            raise ValueError("only a differential base can take torques; remove 'drivetrain'")
        braking = 2 * (drivetrain.regeneration + drivetrain.service_brake)
        most = braking / self.kinematics.wheel_radius / drivetrain.mass
        if most < self.limits.deceleration:
            raise ValueError(
                f"the drivetrain's brakes give only {most:.2f} m/s^2; "
                "lower limits.deceleration to that, since the guard relies on it"
            )
        return self

    @property
    def turns_on_the_spot(self) -> bool:
        return self.kinematics.type == "differential" and self.limits.turn_on_the_spot
