"""The one clock. Wall time, simulated time and the bridge's time all arrive through it."""

from dataclasses import dataclass


@dataclass
class Clock:
    now: float = 0.0  # seconds since the first frame
    lockstep: bool = True  # whether time waits for each tick, as in a simulator or on the bridge
