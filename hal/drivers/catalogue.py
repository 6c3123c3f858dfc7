"""Drivers by name, and the checks of a robot file against them. Each loads only when named."""

import functools
import importlib
from typing import TYPE_CHECKING, Any, cast, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import PydanticCustomError

from hal.drivers.wiring import BridgeWiring, ThroughBase, Wiring
from hal.errors import suggest
from hal.files.complaints import Place

if TYPE_CHECKING:
    from hal.description import RobotDescription
    from hal.drivers.driver import Driver

ENTRY_POINTS = "backtrail.drivers"
BUILT_IN = {
    "odrive": "odrive.ODrive",
    "vesc": "vesc.Vesc",
    "roboteq": "roboteq.Roboteq",
    "create2": "create2.Create2",
    "microcontroller": "microcontroller.Microcontroller",
    "rplidar": "rplidar.Rplidar",
    "ld06": "ldrobot.Ldrobot",
    "ld19": "ldrobot.Ldrobot",
    "hokuyo": "hokuyo.Hokuyo",
    "nmea": "nmea.Nmea",
    "witmotion": "witmotion.WitMotion",
    "gmc": "gmc.Gmc",
    "ze03": "ze03.Ze03",
    "spec": "spec.Spec",
}
_READ_BY_BASES = ("bumper", "drop", "sonar")


@functools.cache
def driver_class(name: str) -> "type[Driver[Any]]":
    """Raises LookupError if there is none, and ValueError if it cannot be loaded."""
    from hal.drivers.driver import Driver

    if name in BUILT_IN:
        module, _, attribute = BUILT_IN[name].partition(".")
        found = getattr(importlib.import_module(f"hal.drivers.{module}"), attribute)
        return cast("type[Driver[Any]]", found)
    entry = _installed()[name]
    try:
        found = entry.load()
        fit = isinstance(found, type) and issubclass(found, Driver) and found.serves
    except Exception as error:
        cause = f"{entry.value} failed to load: {error!r}"
        raise ValueError(f"{cause}; mend or reinstall its package") from None
    if not fit:
        raise ValueError(f"{entry.value} is not a driver; see 'Writing a driver' in the manual")
    return cast("type[Driver[Any]]", found)


def wiring_class(driver: str, kind: str) -> type[Wiring]:
    """The settings of a driver, for the base or for a type of sensor."""
    if driver == "bridge":
        return BridgeWiring if kind == "base" else Wiring
    if driver == "base" and kind in _READ_BY_BASES:
        return ThroughBase
    try:
        if kind in (found := driver_class(driver)).serves:
            return found.wiring_type
    except LookupError:
        pass
    hint = suggest(driver, [*_serving(kind), *(_installed().keys() - {driver})])
    raise ValueError(f"there is no {kind} driver '{driver}'; {hint}")


def checked_wiring(model: type[BaseModel], given: dict[str, Any]) -> dict[str, Any]:
    """A device's entry, with its driver's keys checked and its driver's defaults filled in."""
    kind = _kind(model)
    if kind == "base" and "driver" not in given:
        raise ValueError(f"'driver' is missing; {suggest('', _serving(kind))}")
    try:
        wiring = wiring_class(str(given.get("driver", "bridge")), kind)
    except ValueError as error:
        raise _refusal(("driver",), str(error)) from None
    known = [*model.model_fields, *wiring.model_fields]
    for key in given:
        if key not in known:
            unknown = PydanticCustomError("extra_forbidden", "unknown key", {"known": known})
            raise ValidationError.from_exception_data(
                kind, [{"type": unknown, "loc": (key,), "input": given[key]}]
            )
    own = {key: value for key, value in given.items() if key not in model.model_fields}
    checked = wiring.model_validate(own).model_dump(mode="json", exclude_unset=True)
    return wiring.defaults | given | checked


def check_fit(robot: "RobotDescription") -> None:
    """Whether the devices suit the robot and one another."""
    base, bridged = robot.base.wiring, robot.base.driver == "bridge"
    if misfit := base.misfit(robot):
        raise _refusal(("base",), misfit)
    if "base" in robot.sensors:
        raise _refusal(("sensors", "base"), "that is the base's name; give the sensor another")
    ports = {base.plug.port: "the base"} if base.plug else {}
    for name, sensor in robot.sensors.items():
        at, wiring = ("sensors", name), sensor.wiring
        if bridged and sensor.driver != "bridge":
            cause = "a base on the bridge takes its sensors from there"
            raise _refusal(at, f"{cause}; write 'driver: bridge'")
        if not bridged and sensor.driver == "bridge":
            others = suggest("", _serving(sensor.type)[1:])
            raise _refusal(at, f"a sensor on a real base needs a driver of its own; {others}")
        if isinstance(wiring, ThroughBase) and wiring.channel not in base.channels(sensor.type):
            cause = f"the {robot.base.driver} base has no {sensor.type} '{wiring.channel}'"
            hint = suggest(wiring.channel, base.channels(sensor.type)) or "It reads none."
            raise _refusal((*at, "channel"), f"{cause}; {hint}")
        if (plug := wiring.plug) and not plug.interface and plug.port in ports:
            cause = f"{plug.port} is also the port of {ports[plug.port]}"
            raise _refusal((*at, "port"), f"{cause}; give each device its own")
        if plug:
            ports[plug.port] = f"'{name}'"
        if misfit := wiring.misfit(robot):
            raise _refusal(at, misfit)


def describe_drivers(schema: dict[str, Any], model: type[BaseModel]) -> None:
    """Add each built-in driver's keys to a device's JSON Schema."""
    kind, rules = _kind(model), []
    schema["properties"]["driver"]["examples"] = _serving(kind)
    for name in _serving(kind):
        own = wiring_class(name, kind).model_json_schema()
        keys = dict.fromkeys(schema["properties"], True) | own["properties"]
        then = {"properties": keys, "required": own.get("required", [])}
        chosen = {"properties": {"driver": {"const": name}}}
        named = {} if name == "bridge" else {"required": ["driver"]}
        rules.append({"if": chosen | named, "then": then | {"additionalProperties": False}})
    schema["allOf"] = rules


def _kind(model: type[BaseModel]) -> str:
    field = model.model_fields.get("type")
    return str(get_args(field.annotation)[0]) if field else "base"


def _serving(kind: str) -> list[str]:
    own = [name for name in BUILT_IN if kind in driver_class(name).serves]
    return ["bridge", *own, *(["base"] if kind in _READ_BY_BASES else [])]


def _installed() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


def _refusal(at: Place, text: str) -> ValidationError:
    """An error that points at a key, so that the user is given its line."""
    return ValidationError.from_exception_data(
        "robot", [{"type": "value_error", "loc": at, "input": None, "ctx": {"error": text}}]
    )
