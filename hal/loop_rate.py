"""Runs a loop at a fixed rate on the monotonic clock."""

import contextlib
import os
import sys
import time


def shorten_gil_slices() -> None:
    """Shorten the 5 ms that a tick or a device thread waits for each thread that holds the GIL."""
    sys.setswitchinterval(0.0002)


def lower_thread_priority() -> None:
    """Stop the calling thread from pre-empting a tick when it wakes."""
    with contextlib.suppress(AttributeError, OSError):  # Linux only
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


class LoopRate:
    def __init__(self, period: float) -> None:
        self.period = period
        self.cycles = self.late = 0  # a cycle is late if it starts over half a period late
        self._due: float | None = None

    def wait(self) -> float:
        """Sleep until the next cycle and return the time. Missed cycles are skipped."""
        due = time.monotonic() if self._due is None else self._due
        if (left := due - time.monotonic()) > 0:
            time.sleep(left)
        now = time.monotonic()
        late = now - due > self.period / 2
        self.cycles, self.late = self.cycles + 1, self.late + late
        self._due = (now if late else due) + self.period
        return now
