"""Draws run.png in a second process, which can load matplotlib while the robot drives."""

import pickle
import subprocess
import sys
from pathlib import Path

from autonomy.records.run_view import RunView


class PictureProcess:
    def __init__(self, apart: bool) -> None:
        """With `apart` it draws in a child process, and otherwise in this one."""
        self._process = _start() if apart else None

    def draw(self, view: RunView, path: Path) -> None:
        if self._process:
            self._process.communicate(pickle.dumps((view, path)))
            if self._process.returncode == 0:
                return
        from autonomy.records.pictures import draw_run

        draw_run(view, path)  # if the child failed, this raises the same error here

    def close(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()


def _start() -> subprocess.Popen[bytes]:
    """The child gets its own session, so that Ctrl-C ends the run but not the drawing."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


if __name__ == "__main__":
    import gc

    gc.disable()
    from autonomy.records.pictures import draw_run

    draw_run(*pickle.load(sys.stdin.buffer))
    gc.freeze()  # skips a full garbage collection at exit
