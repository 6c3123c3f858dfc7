"""Runs a function of the whole trail on the worker, at a bounded cost to each tick."""

from collections.abc import Callable
from typing import Generic, TypeVar

from hal.geometry import Pose
from hal.mapping.localisation.pose import Localisation
from hal.mapping.trail.breadcrumbs import Crumb
from hal.worker import Job, Worker

Result = TypeVar("Result")

BATCH = 400  # breadcrumbs located per tick


class TrailJob(Generic[Result]):
    """Locates breadcrumbs, a batch per tick, because only the loop may read the pose graph."""

    def __init__(
        self,
        localisation: Localisation,
        worker: Worker,
        crumbs: list[Crumb],
        work: Callable[[list[Crumb]], Result],
        takes: float,
    ) -> None:
        self._localisation, self._worker = localisation, worker
        self._crumbs, self._work, self._takes = crumbs, work, takes
        self._poses: list[list[float]] = []  # of the breadcrumbs that have an anchor
        self._next = 0
        self._job: Job[Result] | None = None

    def poll(self) -> bool:
        """Whether the result is ready. Call it on every tick until it is."""
        if self._job is None:
            batch = self._crumbs[self._next : self._next + BATCH]
            self._poses += locate(self._localisation, batch)
            self._next += BATCH
            if self._next >= len(self._crumbs):
                work, crumbs, poses = self._work, self._crumbs, self._poses
                self._job = self._worker.submit(lambda: work(moved_to(crumbs, poses)), self._takes)
                self._crumbs, self._poses = [], []  # so that the worker frees them
        return self._job is not None and self._job.ready

    def result(self) -> Result:
        assert self._job
        return self._job.result()


def locate(localisation: Localisation, crumbs: list[Crumb]) -> list[list[float]]:
    """The current poses of the breadcrumbs that have an anchor."""
    anchors = [crumb.anchor for crumb in crumbs if crumb.anchor is not None]
    return localisation.locate_all(anchors).tolist() if anchors else []


def moved_to(crumbs: list[Crumb], poses: list[list[float]]) -> list[Crumb]:
    """The breadcrumbs, updated with the poses from `locate`."""
    found = iter(poses)
    return [c if c.anchor is None else c._replace(pose=Pose(*next(found))) for c in crumbs]
