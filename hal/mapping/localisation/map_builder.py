"""The robot's occupancy grid, drawn again when the poses that it was drawn from have moved."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hal.compiled import Matrix
from hal.geometry import Pose
from hal.mapping.gridmap import GridMap
from hal.mapping.localisation.anchors import Anchor, Anchors
from hal.mapping.occupancy import OccupancyGrid
from hal.readings import Scan
from hal.worker import Job, Worker

_BLURRED, _CRISP = 2.0, 0.5  # cells of shift that are worth a redraw, on the way and at the end
_LEVER = 60.0  # cells to a typical surface
_RECENT = 10  # scans
_DRAWING_TAKES = 0.5  # s, in lock-step
_REST = 3.0  # s between redraws


class MappedScan(NamedTuple):
    anchor: Anchor
    mount: Pose
    scan: Scan


class MapBuilder:
    def __init__(
        self, cell: float, prior: GridMap | None, anchors: Anchors, worker: Worker
    ) -> None:
        self._blank = OccupancyGrid(cell)
        if prior:
            self._blank.adopt(prior)
        self._anchors, self._worker = anchors, worker
        self._job: Job[OccupancyGrid] | None = None
        self._revision, self._next_look = 0, 0.0
        self.clear()

    def clear(self) -> None:
        """Forget all but the prior map."""
        self.grid, self._job = self._blank.copy(), None
        self._kept: list[MappedScan] = []
        self._drawn: list[Sequence[float]] = []  # where each of those is on the grid
        self._recent: deque[MappedScan] = deque(maxlen=_RECENT)
        self._in_job = 0

    def add(self, view: MappedScan, pose: Pose, keep: bool) -> None:
        self.grid.integrate(pose.compose(view.mount), view.scan)
        if keep:
            self._kept.append(view)
            self._drawn.append(pose)
        else:
            self._recent.append(view)

    def update(self, revision: int, now: float) -> None:
        if self._job:
            if self._job.ready:
                self._take(self._job.result())
                self._next_look = now + _REST
        elif revision != self._revision and now >= self._next_look:
            self._revision = revision
            if drawing := self._drawing(_BLURRED):
                self._job = self._worker.submit(drawing, _DRAWING_TAKES)

    def finish(self) -> None:
        if self._job:
            self._take(self._job.result())
        if drawing := self._drawing(_CRISP):
            self._take(drawing())

    def _drawing(self, tolerance: float) -> Callable[[], OccupancyGrid] | None:
        """The work of a redraw, if a surface has moved by more than so many cells."""
        views, poses = tuple(self._kept), self._poses(self._kept)
        dx, dy, turn = (poses - np.reshape(self._drawn, (-1, 3))).T
        shifts = np.hypot(dx, dy) / self.grid.resolution + 2 * np.abs(np.sin(turn / 2)) * _LEVER
        if shifts.max(initial=0.0) <= tolerance:
            return None
        self._drawn, self._in_job = poses.tolist(), len(views)
        return lambda: _draw(self._blank.copy(), views, poses)

    def _take(self, grid: OccupancyGrid) -> None:
        late = self._kept[self._in_job :]
        self._drawn[self._in_job :] = self._poses(late).tolist()
        views = [*late, *self._recent]
        self.grid, self._job = _draw(grid, views, self._poses(views)), None

    def _poses(self, views: Sequence[MappedScan]) -> Matrix:
        return self._anchors.locate_all([view.anchor for view in views])


def _draw(grid: OccupancyGrid, views: Sequence[MappedScan], poses: Matrix) -> OccupancyGrid:
    for view, pose in zip(views, poses.tolist(), strict=True):
        grid.integrate(Pose(*pose).compose(view.mount), view.scan)
    return grid
