"""The one clock. Wall time, simulated time and the bridge's time all arrive through it."""

from dataclasses import dataclass


@dataclass
class Clock:
    now: float = 0.0  # seconds since the first frame
