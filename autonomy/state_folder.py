"""What `backtrail serve` keeps on disk, so that a crash or a power cut loses none of it."""

import fcntl
import os
import re
import shutil
from pathlib import Path
from typing import Literal

import msgspec

from hal.errors import InputError

_RECORDINGS = 5


class SavedState(msgspec.Struct, frozen=True):
    format: Literal[1] = 1
    running: bool = False  # found set, it means that the last run was cut off
    estop: str = ""
    simulated_pose: tuple[float, float, float] | None = None  # in the world


def default_folder(robot: str) -> Path:
    base = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return base / "backtrail" / (re.sub(r"\W+", "-", robot) or "robot")


class StateFolder:
    """One runtime at a time may have it."""

    def __init__(self, path: Path) -> None:
        self.path, self._file = path, path / "state.json"
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = (path / "lock").open("w")
        except OSError as error:
            cause = f"cannot write in this folder: {str(error.strerror).lower()}"
            raise InputError(cause, path, hint="Choose another with --state.") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self._lock.close()
            hint = "Stop it, or choose another folder with --state."
            raise InputError("another runtime is using this folder", path, hint=hint) from None
        self.found = self._kept = self._read()

    def keep(self, state: SavedState) -> None:
        if state == self._kept:
            return
        matters = (state.running, state.estop) != (self._kept.running, self._kept.estop)
        self._kept, partial = state, self._file.with_suffix(".partial")
        with partial.open("wb") as file:
            file.write(msgspec.json.encode(state))
            if matters:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(self._file)

    def new_recording(self) -> Path:
        """Each start has a numbered folder, and only the latest few are kept."""
        runs = self.path / "runs"
        runs.mkdir(exist_ok=True)
        earlier = sorted(int(run.name) for run in runs.iterdir() if run.name.isdecimal())
        for number in earlier[: 1 - _RECORDINGS]:
            shutil.rmtree(runs / str(number), ignore_errors=True)
        (folder := runs / str(max(earlier, default=0) + 1)).mkdir()
        return folder / "run.mcap"

    def close(self) -> None:
        self._lock.close()

    def _read(self) -> SavedState:
        try:
            return msgspec.json.decode(self._file.read_bytes(), type=SavedState)
        except FileNotFoundError:
            return SavedState()
        except (OSError, ValueError, msgspec.DecodeError):
            return SavedState(
                running=True, estop="the stored state was damaged, and may have held one"
            )
