"""The settings of each built-in sensor driver."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from hal.config.wiring import SerialWiring
from hal.files.settings import Count
from hal.files.units import Radians

PARTS_A_BILLION = {"ppb": 1.0, "ppm": 1e3, "%vol": 1e7}


class LidarWiring(SerialWiring):
    upside_down: bool = False


class SpinnerWiring(LidarWiring):
    no_echo: Literal["unknown", "clear"] = "unknown"
    """These report open space, glass and black things alike. 'clear' trusts it to be space."""


class RplidarWiring(SpinnerWiring):
    defaults: ClassVar[dict[str, Any]] = {"timeout": 0.4, "rate": 7, "range": 12, "beams": 360}

    motor_pwm: int = Field(600, ge=1, le=1023)
    """For the A2 and A3, whose adapter sets the motor's speed."""


class LdrobotWiring(SpinnerWiring):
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
    """What one count is, in the sensor's unit, from the module's data sheet."""


class SpecWiring(SerialWiring):
    baud: Count = 9600

    def unit_misfit(self, unit: str) -> str:
        if unit not in PARTS_A_BILLION:
            return f"a SPEC module measures by volume; use a unit of {', '.join(PARTS_A_BILLION)}"
        return ""
