"""The settings of each built-in sensor driver."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from hal.config.wiring import SerialWiring
from hal.files.settings import Count
from hal.files.units import Radians

PPB_PER_UNIT = {"ppb": 1.0, "ppm": 1e3, "%vol": 1e7}


class LidarWiring(SerialWiring):
    upside_down: bool = False


class SpinningLidarWiring(LidarWiring):
    no_echo: Literal["unknown", "clear"] = "unknown"
    """Open space, glass and black surfaces all give no echo. 'clear' treats that as free space."""


class RplidarWiring(SpinningLidarWiring):
    defaults: ClassVar[dict[str, Any]] = {"timeout": 0.4, "rate": 7, "range": 12, "beams": 360}

    motor_pwm: int = Field(600, ge=1, le=1023)
    """For the A2 and A3, whose adapter sets the motor's speed."""


class LdrobotWiring(SpinningLidarWiring):
    defaults: ClassVar[dict[str, Any]] = {"timeout": 0.35, "rate": 10, "range": 12, "beams": 450}

    baud: Count = 230_400


class HokuyoWiring(LidarWiring):
    defaults: ClassVar[dict[str, Any]] = {"timeout": 0.35, "rate": 10, "field_of_view": "270 deg"}


class NmeaWiring(SerialWiring):
    baud: Count = 9600


class WitMotionWiring(SerialWiring):
    baud: Count = 9600
    upside_down: bool = False
    """Rolled over about its own x axis, whose direction is the mount's yaw."""
    heading_offset: Radians = 0.0
    """With 'compass', the heading from true east at which the unit reads a yaw of zero."""


class Ze03Wiring(SerialWiring):
    baud: Count = 9600
    resolution: float = Field(gt=0)
    """The value of one count in the sensor's unit, from the module's data sheet."""


class SpecWiring(SerialWiring):
    baud: Count = 9600

    def unit_misfit(self, unit: str) -> str:
        if unit not in PPB_PER_UNIT:
            return f"a SPEC module measures by volume; use a unit of {', '.join(PPB_PER_UNIT)}"
        return ""
