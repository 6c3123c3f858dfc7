"""A fixed rate on the monotonic clock."""

import contextlib
import os
import sys
import time


def shorten_gil_slices() -> None:
    """Otherwise a tick, or a device's thread, waits 5 ms for each thread that holds the GIL."""
    sys.setswitchinterval(0.0002)


def lower_thread_priority() -> None:
    """Otherwise the calling thread, on waking, may take the core from a tick."""
    with contextlib.suppress(AttributeError, OSError):  # only Linux can
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


class LoopRate:
    def __init__(self, period: float) -> None:
        self.period = period
        self.cycles = self.late = 0  # a beat is late if it comes over half a period after its time
        self._due: float | None = None

    def wait(self) -> float:
        """Sleep until the next beat, and give the time. Missed beats are dropped, not made up."""
        due = time.monotonic() if self._due is None else self._due
        if (left := due - time.monotonic()) > 0:
            time.sleep(left)
        now = time.monotonic()
        late = now - due > self.period / 2
        self.cycles, self.late = self.cycles + 1, self.late + late
        self._due = (now if late else due) + self.period
        return now
