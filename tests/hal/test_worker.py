import threading
from contextlib import closing

import pytest

from hal import worker as workers
from hal.clock import Clock
from hal.worker import Worker


def test_in_lock_step_a_result_or_an_error_waits_for_its_time():
    with closing(Worker(clock := Clock(), inline=True)) as worker:
        good, bad = worker.submit(lambda: 7, 0.5), worker.submit(lambda: 1 / 0, 0.5)
        assert not good.ready
        clock.now = 0.5
        assert (good.ready, good.result(), bad.ready) == (True, 7, True)
        with pytest.raises(ZeroDivisionError):
            bad.result()


def test_in_real_time_work_starts_after_its_tick_and_arrives_before_another(monkeypatch):
    monkeypatch.setattr(workers, "_LONGEST_WAIT", 60)
    with closing(Worker(Clock(), inline=False)) as worker:
        job = worker.submit((begun := threading.Event()).set, 0.5)
        assert not begun.wait(0.05)
        worker.end_tick()
        assert begun.wait(30)
        job.result()
        assert not job.ready
        worker.begin_tick()
        assert job.ready
