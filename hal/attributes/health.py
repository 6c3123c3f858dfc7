"""Faults and battery."""

import math

import numpy as np

from hal.attributes.liveness import ODOMETRY
from hal.description import RobotDescription
from hal.events import Events
from hal.hazard_settings import Detector
from hal.readings import Echo, Frame, Reading, Scan

_GUARDING = ("lidar", "sonar", "bumper", "drop")
_LEAST_VALID_BEAMS = 0.1  # a share; with fewer, a scan says nothing


class Health:
    def __init__(self, description: RobotDescription, events: Events) -> None:
        self.battery: float | None = None  # 0 to 1, if the base reports it
        self.reserve = description.safety.battery_reserve
        self.faults: dict[str, str] = {}  # by the name of what is at fault
        self.blind = ""  # why the guard cannot trust its sensors now; empty if it can
        self.halted = ""  # why the devices are holding the base; empty if they are not
        self._events = events
        self._sensors = {  # a hazard sensor's own meter judges it
            name: s for name, s in description.sensors.items() if not isinstance(s, Detector)
        }
        self._guarding = [name for name, s in self._sensors.items() if s.type in _GUARDING]
        self.frozen: list[str] = []  # sensors that only repeat themselves, and maybe the odometry
        self._device_faults: set[str] = set()
        self._heard: dict[str, float] = {}
        self._understood: dict[str, float] = {}

    @property
    def fault_in_sight(self) -> str:
        """A fault in a sensor that the guard relies on; empty if there is none."""
        return next((self.faults[name] for name in self._guarding if name in self.faults), "")

    @property
    def short_of_charge(self) -> str:
        """A sentence if the battery is down to its reserve; else empty."""
        if self.battery is None or self.battery > self.reserve:
            return ""
        return f"the battery is at {self.battery:.0%}, and {self.reserve:.0%} is kept in reserve"

    def update(self, frame: Frame, now: float) -> None:
        if frame.battery is not None:
            self.battery = frame.battery
        if frame.halted and frame.halted != self.halted:
            self._events.add("halt", frame.halted)
        self.halted = frame.halted
        for code in self._device_faults - frame.faults.keys():
            self.clear(code)
        for code, text in frame.faults.items():
            self.report(code, text)
        self._device_faults = set(frame.faults)
        for name, sensor in self._sensors.items():
            if name in frame.readings:
                self._heard[name] = now
                if _says_something(frame.readings[name]):
                    self._understood[name] = now
            if now - self._understood.get(name, 0.0) <= sensor.timeout:
                self.clear(name)
            elif name in self.frozen:
                self.report(name, f"sensor '{name}' is frozen")
            elif now - self._heard.get(name, 0.0) <= sensor.timeout:
                self.report(name, f"sensor '{name}' gives only invalid readings")
            else:
                self.report(name, f"sensor '{name}' is silent")
        self.blind = next(filter(None, map(self._doubt, self._guarding)), "")
        if ODOMETRY in self.frozen:
            self.blind = "the odometry is frozen"
            self.report("frozen odometry", self.blind)
        elif self.faults.pop("frozen odometry", None):
            self._events.add("recovered", "the odometry works again")

    def report(self, source: str, fault: str) -> None:
        if self.faults.get(source) != fault:
            self.faults[source] = fault
            self._events.add("fault", fault)

    def clear(self, source: str) -> None:
        if self.faults.pop(source, None):
            self._events.add("recovered", f"'{source}' works again")

    def _doubt(self, name: str) -> str:
        waiting = "" if name in self._understood else f"sensor '{name}' has not reported yet"
        return self.faults.get(name, waiting)


def _says_something(reading: Reading) -> bool:
    if isinstance(reading, Scan):
        invalid = np.count_nonzero(np.isnan(reading.ranges))
        return bool(invalid < (1 - _LEAST_VALID_BEAMS) * len(reading.ranges))
    return not (isinstance(reading, Echo) and math.isnan(reading.range))
