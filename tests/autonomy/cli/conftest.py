import signal
import subprocess
import sys

import pytest

from autonomy.cli.main import main

COMMAND = [sys.executable, "-m", "autonomy.cli.main"]


@pytest.fixture
def backtrail(capfd, monkeypatch):
    """Runs the command to its end, in this process unless `new_process`: a start takes seconds."""

    def here(words):
        monkeypatch.setattr(sys, "argv", ["backtrail", *words])
        signs = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
        handlers = {sign: signal.getsignal(sign) for sign in signs}
        capfd.readouterr()
        with pytest.raises(SystemExit) as ending:
            main()
        for sign, handler in handlers.items():
            signal.signal(sign, handler)
        return subprocess.CompletedProcess(words, ending.value.code, *capfd.readouterr())

    def run(*arguments, status=0, new_process=False):
        words = [*map(str, arguments)]
        done = (
            subprocess.run([*COMMAND, *words], capture_output=True, text=True)
            if new_process
            else here(words)
        )
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture
def background():
    """Starts the command, and ends it after the test."""
    children = []

    def start(*arguments):
        children.append(
            subprocess.Popen([*COMMAND, *map(str, arguments)], stdin=subprocess.DEVNULL)
        )
        return children[-1]

    yield start
    for child in children:
        child.kill()
        child.wait()
