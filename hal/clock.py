"""The robot's only time source, whether time is real, simulated or set by the bridge."""

from dataclasses import dataclass


@dataclass
class Clock:
    now: float = 0.0  # seconds since the first frame
