"""Runs trials one at a time in a child process, so that a hang or crash loses only that trial."""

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

from autonomy.trials.trial import Trial, TrialOutcome, run_trial
from autonomy.tuning import tune_the_process
from hal.errors import DeviceError, InputError

LONGEST_TICK = 120.0  # s of real time

_RESET_EVERY = 0.2  # s
_ONE_CORE = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class TrialRunner:
    """The process is kept between trials, since loading the compiled loops takes seconds."""

    def __init__(self, folder: str | None = None, longest_tick: float = LONGEST_TICK) -> None:
        self._folder, self._longest_tick = folder, longest_tick
        self._child: subprocess.Popen[str] | None = None
        self._log = tempfile.TemporaryFile("a+", errors="replace")  # noqa: SIM115
        self._closed, self._busy = False, threading.Lock()

    def run(self, trial: Trial) -> TrialOutcome:
        """A crash counts only if it happens twice, since the machine may have caused the first."""
        with self._busy:
            outcome = self._attempt(trial)
            return self._attempt(trial) if outcome.verdict == "crash" else outcome

    def close(self) -> None:
        """Safe to call from any thread. A trial in progress raises DeviceError."""
        self._closed = True
        if child := self._child:
            child.kill()
        with self._busy:
            if child := self._child:
                child.kill()
                child.communicate()
            self._child = None
            self._log.close()

    def _attempt(self, trial: Trial) -> TrialOutcome:
        child = self._child = self._child or self._start()
        assert child.stdin
        assert child.stdout
        self._log.truncate(0)
        with contextlib.suppress(BrokenPipeError):
            print(trial.model_dump_json(), file=child.stdin, flush=True)
        if not (line := child.stdout.readline()).endswith("\n"):
            return self._diagnose_exit(child)
        answer = json.loads(line)
        if "error" in answer:
            raise InputError(answer["error"])
        return TrialOutcome.model_validate(answer)

    def _start(self) -> "subprocess.Popen[str]":
        if self._closed:
            raise DeviceError("the trial was cancelled")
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

    def _diagnose_exit(self, child: "subprocess.Popen[str]") -> TrialOutcome:
        child.communicate()
        self._child = None
        if self._closed:
            raise DeviceError("the trial was cancelled")
        self._log.seek(0)
        log = self._log.read()
        if re.search(r"^Timeout \(", log, re.MULTILINE):
            place = log.rpartition("first):\n")[2].partition("\n")[0].strip()
            reason = f"one tick took over {self._longest_tick:g} s of real time: {place}"
            return TrialOutcome(verdict="hang", reason=reason)
        last_line = log.strip().rpartition("\n")[2]
        reason = f"its process ended with status {child.returncode}: {last_line}"
        return TrialOutcome(verdict="crash", reason=reason.removesuffix(": "))


def _serve(longest_tick: float) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # a user's node may print
    parent, last_reset = os.getppid(), 0.0

    def reset_watchdog() -> None:
        nonlocal last_reset
        if time.monotonic() - last_reset > _RESET_EVERY:
            if os.getppid() != parent:
                os._exit(1)
            last_reset = time.monotonic()
            faulthandler.dump_traceback_later(longest_tick + _RESET_EVERY, exit=True)

    for line in sys.stdin:
        try:
            answer = run_trial(Trial.model_validate_json(line), reset_watchdog).model_dump_json()
        except InputError as error:
            answer = json.dumps({"error": str(error)})
        faulthandler.cancel_dump_traceback_later()
        last_reset = 0.0
        print(answer, file=answers, flush=True)


if __name__ == "__main__":
    tune_the_process()
    _serve(float(sys.argv[1]))
