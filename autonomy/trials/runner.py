"""A process that runs one trial after another, so that a stuck or dying one costs only itself."""

import contextlib
import faulthandler
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time

from autonomy.trials.trial import Outcome, Trial, run_trial
from autonomy.tuning import tune_the_process
from hal.errors import DeviceError, InputError

LONGEST_TICK = 120.0  # s of real time

_WIND_EVERY = 0.2  # s
_ONE_CORE = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Runner:
    """The process is kept between trials, since loading the compiled loops takes seconds."""

    def __init__(self, folder: str | None = None, longest_tick: float = LONGEST_TICK) -> None:
        self._folder, self._longest_tick = folder, longest_tick
        self._child: subprocess.Popen[str] | None = None
        self._log = tempfile.TemporaryFile("a+", errors="replace")  # noqa: SIM115
        self._closed, self._busy = False, threading.Lock()

    def run(self, trial: Trial) -> Outcome:
        """A crash counts only if it happens twice: the machine may have been at fault."""
        with self._busy:
            outcome = self._attempt(trial)
            return self._attempt(trial) if outcome.verdict == "crash" else outcome

    def close(self) -> None:
        """From any thread. A trial under way raises DeviceError."""
        self._closed = True
        if child := self._child:
            child.kill()
        with self._busy:
            if child := self._child:
                child.kill()
                child.communicate()
            self._child = None
            self._log.close()

    def _attempt(self, trial: Trial) -> Outcome:
        child = self._child = self._child or self._start()
        assert child.stdin
        assert child.stdout
        self._log.truncate(0)
        with contextlib.suppress(BrokenPipeError):
            print(trial.model_dump_json(), file=child.stdin, flush=True)
        if not (line := child.stdout.readline()).endswith("\n"):
            return self._inquest(child)
        answer = json.loads(line)
        if "error" in answer:
            raise InputError(answer["error"])
        return Outcome.model_validate(answer)

    def _start(self) -> "subprocess.Popen[str]":
        if self._closed:
            raise DeviceError("the trial was called off")
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(self._longest_tick)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            cwd=self._folder,
            env=_ONE_CORE | dict(os.environ),
            text=True,
            start_new_session=True,  # Ctrl-C must not be recorded as a trial's own failure
        )

    def _inquest(self, child: "subprocess.Popen[str]") -> Outcome:
        child.communicate()
        self._child = None
        if self._closed:
            raise DeviceError("the trial was called off")
        self._log.seek(0)
        log = self._log.read()
        if re.search(r"^Timeout \(", log, re.MULTILINE):
            place = log.rpartition("first):\n")[2].partition("\n")[0].strip()
            reason = f"one tick took over {self._longest_tick:g} s of real time: {place}"
            return Outcome(verdict="hang", reason=reason)
        last_words = log.strip().rpartition("\n")[2]
        reason = f"its process ended with status {child.returncode}: {last_words}"
        return Outcome(verdict="crash", reason=reason.removesuffix(": "))


def _serve(longest_tick: float) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # a user's node may print
    parent, wound = os.getppid(), 0.0

    def wind_the_alarm() -> None:
        nonlocal wound
        if time.monotonic() - wound > _WIND_EVERY:
            if os.getppid() != parent:
                os._exit(1)
            wound = time.monotonic()
            faulthandler.dump_traceback_later(longest_tick + _WIND_EVERY, exit=True)

    for line in sys.stdin:
        try:
            answer = run_trial(Trial.model_validate_json(line), wind_the_alarm).model_dump_json()
        except InputError as error:
            answer = json.dumps({"error": str(error)})
        faulthandler.cancel_dump_traceback_later()
        wound = 0.0
        print(answer, file=answers, flush=True)


if __name__ == "__main__":
    tune_the_process()
    _serve(float(sys.argv[1]))
