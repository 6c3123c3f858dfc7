"""Checks that a robot file's devices suit the body and one another."""

from collections.abc import Mapping

from hal.config.body import BodySettings
from hal.config.devices import Base, Sensor
from hal.config.drivers import drivers_for, error_at
from hal.config.wiring import ThroughBase
from hal.errors import suggest


def check_fit(robot: BodySettings, device: Base, sensors: Mapping[str, Sensor]) -> None:
    base, bridged = device.wiring, device.driver == "bridge"
    if misfit := base.misfit(robot):
        raise error_at(("base",), misfit)
    if "base" in sensors:
        raise error_at(("sensors", "base"), "that name is reserved; rename the sensor")
    ports = {base.plug.port: "the base"} if base.plug else {}
    for name, sensor in sensors.items():
        at, wiring = ("sensors", name), sensor.wiring
        if bridged and sensor.driver != "bridge":
            cause = "a bridged base gets all its sensors from the bridge"
            raise error_at(at, f"{cause}; write 'driver: bridge'")
        if not bridged and sensor.driver == "bridge":
            others = suggest("", drivers_for(sensor.kind)[1:])
            raise error_at(at, f"a sensor on a real base needs a driver of its own; {others}")
        if isinstance(wiring, ThroughBase) and wiring.channel not in base.channels(sensor.kind):
            cause = f"the {device.driver} base has no {sensor.kind} '{wiring.channel}'"
            hint = suggest(wiring.channel, base.channels(sensor.kind)) or "It reads none."
            raise error_at((*at, "channel"), f"{cause}; {hint}")
        if (plug := wiring.plug) and not plug.interface and plug.port in ports:
            cause = f"{plug.port} is also the port of {ports[plug.port]}"
            raise error_at((*at, "port"), f"{cause}; give each device its own")
        if plug:
            ports[plug.port] = f"'{name}'"
        if misfit := wiring.misfit(robot) or wiring.unit_misfit(getattr(sensor, "unit", "")):
            raise error_at(at, misfit)
