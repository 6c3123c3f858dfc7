"""Slow work, off the loop."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Generic, TypeVar

from hal.clock import Clock
from hal.metronome import defer_to_the_loop

Result = TypeVar("Result")

_LONGEST_WAIT = 0.02  # s, for the end of a tick that may have raised


class Job(Generic[Result]):
    def __init__(self, future: Future[Result], clock: Clock, due: float) -> None:
        self.future, self.arrived = future, False
        self._clock, self._due = clock, due

    @property
    def ready(self) -> bool:
        """In lock-step this depends on the clock alone, so a seed gives the same run every time."""
        return self._clock.now >= self._due - 1e-9 if self._clock.lockstep else self.arrived

    def result(self) -> Result:
        """Wait for the result, or raise what the work raised."""
        return self.future.result()

    def cancel(self) -> None:
        self.future.cancel()


class Worker:
    """Runs functions on other threads. Give them copies of whatever the loop goes on changing.

    Threads contend for the interpreter. So in real time, work starts when its tick is over, and its
    result arrives between ticks, as a recording notes. In lock-step the work is done at once.
    """

    def __init__(self, clock: Clock) -> None:
        self.arrived: Sequence[int] = ()  # the jobs that arrived for this tick, by number
        self.foretold: Sequence[int] | None = None  # in a replay, those that are to arrive next
        self._clock, self._count = clock, 0
        self._pending: dict[int, Job[Any]] = {}
        # Two threads, so that a long loop closure does not hold up a plan.
        self._pool = ThreadPoolExecutor(2, "backtrail-worker", defer_to_the_loop)
        self._go = threading.Event()  # for the work of this tick

    def submit(self, work: Callable[[], Result], takes: float) -> Job[Result]:
        """Start `work`. In lock-step its result arrives `takes` seconds from now."""
        future = _done(work) if self._clock.lockstep else self._pool.submit(_after, self._go, work)
        job = Job(future, self._clock, self._clock.now + takes)
        if not self._clock.lockstep:
            self._count += 1
            self._pending[self._count] = job
        return job

    def begin_tick(self) -> None:
        done = [number for number, job in self._pending.items() if job.future.done()]
        self.arrived = done if self.foretold is None else self.foretold
        for number in self._pending.keys() & self.arrived:
            self._pending.pop(number).arrived = True

    def end_tick(self) -> None:
        if self._pending:
            self._go.set()
            self._go = threading.Event()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def _after(go: threading.Event, work: Callable[[], Result]) -> Result:
    go.wait(_LONGEST_WAIT)
    return work()


def _done(work: Callable[[], Result]) -> Future[Result]:
    future: Future[Result] = Future()
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
    return future
