"""Field types for numbers that may be written with a unit, such as `90 deg` or `24 km/h`."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

_DEGREE = math.pi / 180
_UNITS: dict[str, dict[str, float]] = {
    "length": {"m": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "in": 0.0254, "ft": 0.3048},
    "angle": {"rad": 1, "deg": _DEGREE, "°": _DEGREE},
    "time": {"s": 1, "ms": 0.001, "sec": 1, "min": 60, "h": 3600},
    "speed": {"m/s": 1, "cm/s": 0.01, "mm/s": 0.001, "km/h": 1 / 3.6, "mph": 0.44704},
    "turn rate": {"rad/s": 1, "deg/s": _DEGREE, "°/s": _DEGREE, "rpm": math.tau / 60},
    "acceleration": {"m/s^2": 1, "m/s2": 1, "m/s²": 1},
    "turn acceleration": {
        f"{angle}/{time}": size
        for angle, size in (("rad", 1), ("deg", _DEGREE))
        for time in ("s^2", "s2", "s²")
    },
    "frequency": {"Hz": 1, "kHz": 1000},
    "mass": {"kg": 1, "g": 0.001, "t": 1000, "lb": 0.45359237},
    "moment of inertia": {"kgm^2": 1, "kgm2": 1, "kgm²": 1},
    "torque": {"Nm": 1},
    "fraction": {"%": 0.01},
    "coordinate": {"deg": 1, "°": 1},
}
_UNITS["quantity"] = {
    unit: size
    for name, units in _UNITS.items()
    if name != "coordinate"
    for unit, size in units.items()
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Quantity:
    """Marks a float field as a finite number of this dimension, held in SI units."""

    dimension: str

    @property
    def unit(self) -> str:
        """The unit assumed for a bare number."""
        return next((u for u, size in _UNITS[self.dimension].items() if size == 1), "")

    def parse(self, value: object) -> float:
        if isinstance(value, bool) or not (isinstance(value, str) or hasattr(value, "__float__")):
            raise ValueError(f"expected {self._described()}")
        try:
            number = self._from_text(value) if isinstance(value, str) else float(value)
        except OverflowError:
            number = math.inf
        if not math.isfinite(number):
            raise ValueError(f"the number is not finite; expected {self._described()}")
        return number

    def _from_text(self, text: str) -> float:
        cleaned = text.strip().replace("\N{MINUS SIGN}", "-")
        match = re.fullmatch(rf"({_NUMBER})\s*(\S*(?: m\S*)?)", cleaned)
        if not match or match[2].startswith(","):
            comma = " (decimals take a point, not a comma)" if re.search(r"\d,\d", text) else ""
            raise ValueError(f"'{text}' is not a number{comma}; expected {self._described()}")
        number, unit = float(match[1]), match[2].replace(" ", "")
        if not unit:
            return number
        if unit in _UNITS[self.dimension]:
            return number * _UNITS[self.dimension][unit]
        other = next((name for name, units in _UNITS.items() if unit in units), None)
        cause = f"'{unit}' is a unit of {other}" if other else f"'{unit}' is not a known unit"
        raise ValueError(f"{cause}; expected {self._described()}")

    def _described(self) -> str:
        article = "an" if self.dimension[0] in "aeiou" else "a"
        units = ", ".join(_UNITS[self.dimension])
        return f"{article} {self.dimension}: a number, bare or in {units}"

    def __get_pydantic_core_schema__(self, source: Any, inner: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self.parse, inner(source))

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, inner: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        units = "|".join(unit.replace("^", r"\^") for unit in _UNITS[self.dimension])
        text = {"type": "string", "pattern": rf"^\s*{_NUMBER}\s*({units})?\s*$"}
        return {"anyOf": [inner(schema), text]}


def as_number(value: object) -> float | None:
    """A number with any unit or none, in SI units; None for anything else."""
    try:
        return Quantity("quantity").parse(value)
    except ValueError:
        return None


Number = Annotated[float, Quantity("quantity")]
Metres = Annotated[float, Quantity("length")]
Radians = Annotated[float, Quantity("angle")]
Seconds = Annotated[float, Quantity("time")]
Speed = Annotated[float, Quantity("speed")]
TurnRate = Annotated[float, Quantity("turn rate")]
Acceleration = Annotated[float, Quantity("acceleration")]
TurnAcceleration = Annotated[float, Quantity("turn acceleration")]
Kilograms = Annotated[float, Quantity("mass")]
Inertia = Annotated[float, Quantity("moment of inertia")]
Torque = Annotated[float, Quantity("torque")]
Hertz = Annotated[float, Quantity("frequency")]
Fraction = Annotated[float, Quantity("fraction")]
Degrees = Annotated[float, Quantity("coordinate")]  # latitude and longitude stay in degrees
