"""The data that run.png shows. It is pickled for the process that draws it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from hal.compiled import Matrix
from hal.events import Event
from hal.mapping.gridmap import GridMap

if TYPE_CHECKING:  # the drawing process starts faster without these
    from autonomy.records.track import RunTrack
    from hal.robot import Robot


@dataclass(frozen=True)
class RunView:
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
    def of(cls, robot: "Robot", track: "RunTrack", report: dict[str, Any]) -> Self:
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
