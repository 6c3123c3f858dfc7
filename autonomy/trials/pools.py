"""Runs trials on this machine's cores, or on a Dask cluster."""

import itertools
import logging
import os
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from autonomy.trials.runner import TrialRunner
from autonomy.trials.trial import Trial, TrialOutcome
from hal.errors import DeviceError, InputError

Results = Generator[tuple[int, TrialOutcome], None, None]

_CONNECTING = 20  # s
_IN_FLIGHT = 1000  # tasks that a scheduler holds at once


class _Runners(threading.local):
    """One runner for each Dask worker thread, with the id of the campaign that it serves."""

    serving: tuple[str, TrialRunner] | None = None


_runners = _Runners()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(trials: Mapping[int, Trial], jobs: int) -> Results:
    """Yields each trial's number and outcome as it finishes."""
    runners = [TrialRunner() for _ in range(min(jobs, len(trials)))]
    idle = list(runners)

    def run(trial: Trial) -> TrialOutcome:
        runner = idle.pop()
        try:
            return runner.run(trial)
        finally:
            idle.append(runner)

    with ThreadPoolExecutor(len(runners) or 1) as pool:
        try:
            numbers = {pool.submit(run, trial): number for number, trial in trials.items()}
            for future in as_completed(numbers):
                yield numbers[future], future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for runner in runners:
                runner.close()


def run_on_cluster(
    trials: Mapping[int, Trial], address: str, say: Callable[[str], None]
) -> Results:
    """As `run_locally`. The scheduler gives a lost worker's trials to the others."""
    try:
        import distributed
    except ImportError:
        hint = "Install it with: pip install '.[dask]'"
        raise InputError("--scheduler needs Dask", hint=hint) from None

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError, distributed.comm.CommClosedError) as error:
        raise DeviceError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            say("The scheduler has no workers yet; waiting for one.")
        waiting, numbers = iter(trials.items()), {}
        done = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for number, trial in itertools.islice(waiting, count):
                task = trial.model_dump_json(), str(Path.cwd()), client.id
                future = client.submit(_on_worker, *task, priority=-number)
                numbers[future] = number
                done.add(future)

        submit(_IN_FLIGHT)
        for future in done:
            try:
                outcome = TrialOutcome.model_validate_json(future.result())
            except InputError as error:
                hint = "Workers need the same files, at the same paths, as this machine."
                raise InputError(f"on a worker: {error}", hint=hint) from None
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                raise DeviceError(f"the cluster could not run a trial ({cause})") from None
            yield numbers.pop(future), outcome
            submit(1)


def _on_worker(trial: str, folder: str, campaign: str) -> str:
    """A new campaign gets a new process, since its plug-ins may have been edited."""
    if _runners.serving and _runners.serving[0] != campaign:
        _runners.serving[1].close()
        _runners.serving = None
    if not _runners.serving:
        _runners.serving = campaign, TrialRunner(folder if Path(folder).is_dir() else None)
    return _runners.serving[1].run(Trial.model_validate_json(trial)).model_dump_json()
