"""Draws run.png in a second process, which can load matplotlib while the robot drives."""

import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hal.compiled import Matrix
from hal.events import Event
from hal.mapping.gridmap import GridMap

if TYPE_CHECKING:
    from autonomy.records.track import Track
    from hal.robot import Robot


@dataclass(frozen=True)
class RunView:
    """All that the picture shows."""

    grid: GridMap
    keep_out: GridMap | None
    body: Matrix
    poses: Matrix
    speeds: list[float]
    top_speed: float
    routes: list[Matrix]
    events: list[Event]
    report: dict[str, Any]

    @classmethod
    def of(cls, robot: "Robot", track: "Track", report: dict[str, Any]) -> Self:
        return cls(
            robot.grid.snapshot(),
            robot.prior.keep_out,
            robot.pose.to_parent(robot.shape.footprint),
            track.poses,
            track.speeds,
            robot.dynamics.speed,
            track.routes,
            list(robot.events),
            report,
        )


class Painter:
    def __init__(self, apart: bool) -> None:
        """Unless `apart`, it draws in this process."""
        self._process = _start() if apart else None

    def draw(self, view: RunView, path: Path) -> None:
        if self._process:
            self._process.communicate(pickle.dumps((view, path)))
            if self._process.returncode == 0:
                return
        from autonomy.records.pictures import draw_run

        draw_run(view, path)  # and whatever stopped the other process is raised here

    def close(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()


def _start() -> subprocess.Popen[bytes]:
    """In a session of its own, so that Ctrl-C ends the run and not its picture."""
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
    gc.freeze()  # or the exit would walk every object
