"""GPS receivers that speak NMEA 0183."""

import math
import re
from collections.abc import Iterator
from typing import Any

from hal.config.sensor_drivers import NmeaWiring
from hal.drivers.driver import Driver
from hal.drivers.framing import Lines
from hal.readings import Fix

_SENTENCE = re.compile(rb"\$[A-OQ-Z][A-Z]([A-Z]{3}),[ -#%-)+-~]*\*[0-9A-Fa-f]{2}")
_WANTED = (b"GGA", b"GNS", b"RMC", b"GLL", b"GST")
# Error in m per axis at an HDOP of 1, by GGA fix quality. Other qualities are not measurements.
_ACCURACIES = {1: 2.5, 2: 1.0, 3: 2.5, 4: 0.02, 5: 0.4, 9: 1.0}
_QUALITIES = {"A": 1, "D": 2, "P": 3, "R": 4, "F": 5}  # by the other sentences' mode letter
_UNKNOWN_DILUTION = 2.0
_ESTIMATE_LIFE = 3  # epochs for which the receiver's own estimate of its error is used


def decode(sentence: bytes) -> Any:
    """The parsed pynmeagps message, or None if the sentence is invalid."""
    import pynmeagps

    try:
        return pynmeagps.NMEAReader.parse(sentence)
    except Exception:  # pynmeagps raises several errors of its own, and built-in ones too
        return None


def quality_of(message: Any) -> int:
    if message.msgID == "GGA":
        return int(message.quality or 0)
    if getattr(message, "status", "A") != "A":
        return 0
    modes = getattr(message, "posMode", "") or "A"
    return max(_QUALITIES.get(mode, 0) for mode in modes)


class Nmea(Driver[NmeaWiring]):
    """Yields one fix per epoch, from GGA if the receiver sends it, since GGA has the quality."""

    serves = ("gps",)
    wiring_type = NmeaWiring
    bauds = (9600, 38_400, 115_200, 4800, 57_600)

    def prepare(self) -> None:
        self._lines = Lines(self, b"\n")
        self._last_epoch: object = None  # the epoch of the last fix
        self._since_gga = math.inf  # other position sentences since the last GGA
        self._estimate = 0, 0.0, 0  # the GST error estimate: fix quality, metres, epochs left
        self._quality = 0

    def receive(self, data: bytes, now: float) -> Iterator[Fix | None]:
        for line in self._lines.feed(data):
            found = _SENTENCE.search(line)  # binary messages may lie between sentences
            if found and found[1] in _WANTED:
                try:
                    yield self._handle(decode(found[0]))
                except (AttributeError, TypeError, ValueError):
                    self.rejected += 1
            elif not found and b"$P" not in line:
                self.rejected += 1

    def _handle(self, message: Any) -> Fix | None:
        if message.msgID == "GST":
            error = max(message.stdLat or 0.0, message.stdLong or 0.0)
            self._estimate = self._quality, error, _ESTIMATE_LIFE
            return None
        self._since_gga = 0 if message.msgID == "GGA" else self._since_gga + 1
        if 0 < self._since_gga < len(_WANTED) - 1 or self._last_epoch == message.time != "":
            return None
        self._quality = quality_of(message)
        if self._quality not in _ACCURACIES or "" in (message.lat, message.lon):
            self.faults = {"no_fix": "it has no fix"}
            return None
        if not (abs(message.lat) <= 90 and abs(message.lon) <= 180):
            raise ValueError(message)
        self._last_epoch, self.faults = message.time, {}
        return Fix(message.lat, message.lon, self._accuracy(getattr(message, "HDOP", "")))

    def _accuracy(self, dilution: Any) -> float:
        quality, error, life = self._estimate
        self._estimate = quality, error, life - 1
        if life > 0 and quality == self._quality and 0 < error < math.inf:
            return max(error, _ACCURACIES[4])
        known = dilution and 0 < dilution < math.inf
        return _ACCURACIES[self._quality] * (max(dilution, 0.5) if known else _UNKNOWN_DILUTION)
