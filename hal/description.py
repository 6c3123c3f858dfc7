"""The robot file."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hal.device_settings import Base, Bumper, Device, DropSensor, Gps, Imu, Lidar, Sonar
from hal.drivers.catalogue import check_fit
from hal.files.document import find_file, read_document
from hal.files.origin import Origin
from hal.files.settings import Polygon, Settings
from hal.files.units import (
    Acceleration,
    Fraction,
    Hertz,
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
from hal.hazard_settings import HazardSensor
from hal.link_settings import LinkSettings
from hal.mapping.settings import LocalisationSettings
from hal.payloads import AnyPayload

SHIPPED_ROBOTS = Path(__file__).parent / "robots"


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


AnySensor = Annotated[
    Lidar | Sonar | Bumper | DropSensor | Imu | Gps | HazardSensor, Field(discriminator="type")
]


class Runtime(Settings):
    """The loop on real devices. The simulator ignores it; a real-time bridge uses `watchdog`."""

    rate: Hertz = Field(50.0, ge=10, le=200)
    watchdog: Seconds = Field(0.25, ge=0.05, le=5)
    """A moving base is stopped if a tick, or the base's own report, is this long in coming."""
    startup: Seconds = Field(10.0, gt=0)
    """How long the devices may take to give their first readings."""

    @model_validator(mode="after")
    def _outlasts_a_tick(self) -> Self:
        if self.watchdog < 2 / self.rate:
            raise ValueError(
                "the watchdog is shorter than two ticks; lengthen it or raise the rate"
            )
        return self


class Simulation(Settings):
    """How the simulator plays this robot. Real hardware ignores it."""

    rate: Hertz = Field(20.0, ge=5, le=1000)
    delay: Seconds | None = Field(None, ge=0)
    """Before a command starts to act; half of `safety.latency` if not given."""
    lag: Seconds | None = Field(None, ge=0)
    """The time constant with which it then acts; half of `safety.latency` if not given.

    For torques, both are a quarter if not given: the speed loop needs the rest.
    """
    grip: Fraction = Field(0.7, gt=0, le=2)
    """The most that a torque-driven track can push with, as a share of the weight on it."""
    slip: Fraction = Field(0.03, ge=0, le=0.5)
    """How much faster than the ground such a track runs at the limit of its grip."""
    odometry_error: Fraction = Field(0.01, ge=0, le=0.5)
    """A bound on the errors of scale, and on the drift of heading in radians a metre."""
    turn_gain: Fraction = Field(0.7, ge=0.4, le=1)
    """The share of its wheels' turn that the body makes, on a differential base without torques."""
    sweep: bool = True
    """Whether a lidar's beams are measured one after another. False takes them all at once."""
    scan_delay: Seconds | None = Field(None, ge=0, le=10)
    """From the end of a sweep to its arrival; the lidar's `latency`, or 0.1 s, if not given."""
    gps_delay: Seconds | None = Field(None, ge=0, le=10)
    """From a fix to its arrival; the receiver's `latency`, or 0.2 s, if not given."""
    split_beams: Fraction = Field(0.3, ge=0, le=1)
    """The chance that a beam on an edge gives a range between the two surfaces."""
    endurance: Seconds = Field(4 * 3600.0, gt=0)
    """How long a full battery lasts at top speed."""


class RobotDescription(Settings):
    format: Literal[1]
    name: str
    kinematics: Differential | Ackermann = Field(discriminator="type")
    footprint: Polygon
    drivetrain: Drivetrain | None = None
    limits: Limits
    safety: Safety = Safety()
    base: Base
    sensors: dict[str, AnySensor] = Field(default_factory=dict)
    payloads: dict[str, AnyPayload] = Field(default_factory=dict)
    map_resolution: Metres | None = Field(None, ge=0.01)
    """The side of a map cell; about a ninth of the body's width if not given."""
    localisation: LocalisationSettings = LocalisationSettings()
    link: LinkSettings = Field(default_factory=LinkSettings)
    runtime: Runtime = Runtime()
    simulation: Simulation = Simulation()

    @model_validator(mode="after")
    def _straddles_its_axis(self) -> Self:
        across = [y for _, y in self.footprint]
        if not min(across) < 0 < max(across):
            raise ValueError("the footprint must reach to both sides of y = 0, the centre line")
        return self

    @model_validator(mode="after")
    def _has_the_arms_that_sensors_sit_on(self) -> Self:
        arms = [name for name, payload in self.payloads.items() if payload.type == "arm"]
        for name, sensor in self.sensors.items():
            if isinstance(sensor, HazardSensor) and sensor.payload not in (None, *arms):
                raise ValueError(
                    f"sensor '{name}' sits on '{sensor.payload}'; add that arm under 'payloads'"
                )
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

    @model_validator(mode="after")
    def _is_wired_to_suit(self) -> Self:
        check_fit(self)
        return self

    @property
    def devices(self) -> dict[str, Device]:
        return {"base": self.base, **self.sensors}

    @property
    def turns_on_the_spot(self) -> bool:
        return self.kinematics.type == "differential" and self.limits.turn_on_the_spot


def load_robot(name_or_path: str | Path) -> RobotDescription:
    """Read a robot file, given its path or the name of a shipped one."""
    path = find_file(name_or_path, SHIPPED_ROBOTS, "robot")
    with Origin(path.absolute().parent).applied():
        return read_document(path).parse(RobotDescription)
