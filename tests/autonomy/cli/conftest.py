import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "autonomy.cli.main"]


@pytest.fixture
def backtrail():
    """Runs the command to its end, as a user would."""

    def run(*arguments, status=0):
        done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)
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
