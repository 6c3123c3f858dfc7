"""Slow work, off the loop."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from hal.clock import Clock

Result = TypeVar("Result")


class Job(Generic[Result]):
    def __init__(self, future: Future[Result], clock: Clock, due: float) -> None:
        self._future, self._clock, self._due = future, clock, due

    @property
    def ready(self) -> bool:
        """In lock-step this depends on the clock alone, so a seed gives the same run every time."""
        if self._clock.lockstep:
            return self._clock.now >= self._due - 1e-9
        return self._future.done()

    def result(self) -> Result:
        """Wait for the result, or raise what the work raised."""
        return self._future.result()

    def cancel(self) -> None:
        self._future.cancel()


class Worker:
    """Runs functions on other threads. Give them copies of whatever the loop goes on changing."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        # Two threads, so that a long loop closure does not hold up a plan.
        self._pool = ThreadPoolExecutor(2, thread_name_prefix="backtrail-worker")

    def submit(self, work: Callable[[], Result], takes: float) -> Job[Result]:
        """Start `work`. In lock-step its result arrives `takes` seconds from now."""
        return Job(self._pool.submit(work), self._clock, self._clock.now + takes)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
