"""What the drive-control methods share."""

from enum import StrEnum
from typing import NamedTuple, Protocol

from pydantic import Field

from hal.commands import STOP, Command, Sides
from hal.drive.dynamics import Dynamics
from hal.files.settings import Settings
from hal.files.units import Fraction, Speed, TurnRate
from hal.geometry import Pose

GENTLY = 0.5  # the share of a limit that a method plans on; the rest is for corrections


class Method(StrEnum):
    TORQUE = "torque"
    AIDED_TORQUE = "aided_torque"
    SPEED = "speed"
    HEADING = "heading"
    WAYPOINTS = "waypoints"


class StationLimits(Settings):
    """The operator's own limits. They can only lower the robot's."""

    deadband: Fraction = Field(0.05, ge=0, lt=1)
    """A joystick axis within this of its centre counts as centred."""
    speed: Speed | None = Field(None, gt=0)
    yaw_rate: TurnRate | None = Field(None, gt=0)

    def under(self, robot: Dynamics) -> Dynamics:
        speed = self.speed or max(robot.speed, robot.reverse_speed)
        return robot._replace(
            speed=min(robot.speed, speed),
            reverse_speed=min(robot.reverse_speed, speed),
            yaw_rate=min(robot.yaw_rate, self.yaw_rate or robot.yaw_rate),
        )


class Stick(NamedTuple):
    """Each from -1 to 1."""

    ahead: float = 0.0
    left: float = 0.0


class VehicleState(NamedTuple):
    """What the vehicle is really doing on this tick."""

    pose: Pose = Pose()
    speed: float = 0.0
    yaw_rate: float = 0.0
    period: float = 0.02  # that the tick is expected to last
    held: bool = False  # whether the guard barred the last intent
    lost: bool = False  # whether the pose cannot be trusted
    commanded: Command = STOP  # what the base was last told
    efforts: Sides = Sides()  # the latest, as shares of the greatest torque


class DriveMethod(Protocol):
    def intent(self, state: VehicleState, stick: Stick, limits: Dynamics) -> Command | Sides:
        """A motion, or for each track a share of the greatest torque."""

    def follow(self, state: VehicleState) -> None:
        """Something else drove on this tick. Be ready to take over from it."""
