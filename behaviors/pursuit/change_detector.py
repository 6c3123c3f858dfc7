"""Detects and tracks changes while the robot moves. All of a robot's nodes share one detector."""

import math
from collections import deque

import numpy as np

from behaviors.node import Context
from behaviors.planning.background import Background, Blob
from behaviors.planning.tracking import Track, Tracker
from behaviors.supervision.operator_state import OperatorState
from behaviors.supervision.tracked_objects import Change
from hal.compiled import FlagGrid, Matrix
from hal.geometry import Pose
from hal.mapping.gridmap import FREE, SOLID, UNKNOWN, GridMap
from hal.perception.scans import PlacedScan
from hal.readings import Scan
from hal.robot import Robot
from hal.worker import Job

_REFRESHING = 1.0  # s between copies of the map
_STALE = 0.5  # s without an update, after which the tracks are discarded
_MAX_DISTANCE = 300  # cells to each side
_CLEAR_TIME = 3.0  # s that the map takes to clear a cell after an object leaves
_HALO = 2  # cells round a change's returns that it may have marked as occupied
_SETTLING = 30.0  # s at rest, after which a change is part of the map
_MAX_NEW = 8  # this many untracked changes in one scan mean that the pose is wrong
_MAX_NEW_WIDTH = 6.0  # m: so does this total width of untracked changes
_HOLD_OFF = 3.0  # s without reports after the pose seemed wrong


class ChangeDetector:
    """The robot's map absorbs new objects at once, so this keeps a background copy without them."""

    def __init__(self, robot: Robot) -> None:
        self.problem = ""  # why changes cannot be detected; empty if they can
        self.held: Track | None = None  # the followed track, which never becomes background
        self._robot, self._tracker = robot, Tracker()
        self._background: Background | None = None
        self._job: Job[Background] | None = None
        self._recent: deque[tuple[float, Matrix]] = deque()  # recent positions of changes
        self._seen_at = -math.inf  # measurement time of the tracker's newest scan
        self._updated_at = self._copied_at = self._mismatch_at = -math.inf

    @classmethod
    def shared(cls, context: Context) -> "ChangeDetector":
        detector = context.shared.of(cls, context.robot)
        context.shared.of(OperatorState).tracked.detect = lambda: detector.changes
        return detector

    @property
    def tracks(self) -> list[Track]:
        """The confirmed tracks."""
        fresh = self._robot.clock.now - self._updated_at <= _STALE
        return [track for track in self._tracker.tracks if track.number and fresh]

    @property
    def changes(self) -> list[Change]:
        return [_as_change(track, self._robot.clock.now - self._seen_at) for track in self.tracks]

    def update(self) -> None:
        """Call this on each tick. A second call in one tick does nothing."""
        robot, now = self._robot, self._robot.clock.now
        if now == self._updated_at:
            return
        if now - self._updated_at > _STALE:
            self._reset()
        self._updated_at = now
        mismatch = "the scans disagree with the map" if now - self._mismatch_at < _HOLD_OFF else ""
        self.problem = robot.localisation.trouble or robot.health.blind or mismatch
        if robot.localisation.trouble or mismatch:
            self._reset()
            return
        self._compare()
        self._refresh()

    def adopt(self, widest: float, reach: float, half_angle: float) -> Track | None:
        """Track the nearest free-standing object ahead, even if it is in the map."""
        robot = self._robot
        bare = Background(GridMap(np.full((99, 99), UNKNOWN, np.int8), robot.shape.cell))
        ahead = [
            blob
            for sensor, scan in self._views(robot.range.placed)
            for blob in bare.blobs(sensor, scan)
            if blob.whole
            and widest / 6 < 2 * blob.radius < widest
            and robot.pose.distance_to(*blob.centre) < reach
            and abs(robot.pose.bearing_to(*blob.centre)) < half_angle
        ]
        if not (ahead and self._background and math.isfinite(self._seen_at)):
            return None
        blob = min(ahead, key=lambda blob: robot.pose.distance_to(*blob.centre))
        for track in self.tracks:
            if math.dist(track.place, blob.centre) < track.radius + blob.radius:
                return track
        grid = self._background.grid
        grid.cells[_near(grid, blob.points) & (grid.cells >= SOLID)] = FREE
        self._background, self._job = Background(grid), None
        return self._tracker.adopt(blob, self._seen_at)

    def _views(self, scans: dict[str, PlacedScan]) -> list[tuple[Pose, Scan]]:
        """The lidar scans among `scans`, each with its sensor pose in the map frame."""
        pose, sensed = self._robot.pose, self._robot.range
        return [
            (pose.compose(placed.mount_on(sensed.odometry)), placed.scan)
            for placed in filter(None, map(scans.get, sensed.lidars))
        ]

    def _compare(self) -> None:
        robot, now, tracker = self._robot, self._robot.clock.now, self._tracker
        if not (self._background and (views := self._views(robot.range.new_scans))):
            return
        blobs = [blob for view in views for blob in self._background.blobs(*view)]
        new = [blob for blob in blobs if blob.new]
        if self._too_many(new):
            self._mismatch_at = now
            robot.events.add("watch", "too much differs from the map: the pose is in doubt")
            self._reset()
            return
        self._seen_at = max(self._seen_at, *(robot.range.placed[n].time for n in robot.range.fresh))
        tracker.update(blobs, self._seen_at)
        # A track that has stopped moving joins the background, and then expires.
        active = [t for t in tracker.tracks if now - t.moved_at < _SETTLING or t is self.held]
        if seen := [track.points for track in active if not track.hidden]:
            self._recent.append((now, np.vstack(seen)))

    def _too_many(self, new: list[Blob]) -> bool:
        untracked = [
            blob for blob in new if all(math.isinf(track.mismatch(blob)) for track in self.tracks)
        ]
        width = sum(math.dist(*blob.points[[0, -1]]) for blob in untracked)
        return len(untracked) >= _MAX_NEW or width > _MAX_NEW_WIDTH

    def _refresh(self) -> None:
        robot, now = self._robot, self._robot.clock.now
        if self._job and self._job.ready:
            self._background, self._job = self._job.result(), None
        while self._recent and now - self._recent[0][0] > _CLEAR_TIME:
            self._recent.popleft()
        if self._job or now - self._copied_at < _REFRESHING or not robot.range.placed:
            return
        reach = max(scan.range_max for scan in robot.range.scans.values())
        reach = min(
            reach + 2 * _REFRESHING * robot.dynamics.speed, _MAX_DISTANCE * robot.shape.cell
        )
        x, y, _ = robot.pose
        grid = robot.grid.window(x - reach, y - reach, x + reach, y + reach)
        old, recent = self._background, [points for _, points in self._recent]
        self._copied_at = now
        self._job = robot.worker.submit(lambda: _without(grid, recent, old), grid.cells.size * 2e-7)

    def _reset(self) -> None:
        self._tracker.tracks, self._background, self._job = [], None, None
        self._copied_at = -math.inf
        self._recent.clear()


def _as_change(track: Track, age: float) -> Change:
    """The track's predicted state, `age` seconds after the latest scan."""
    (x, y), (vx, vy) = (track.place + age * track.velocity).tolist(), track.velocity.tolist()
    return Change(track.number, x, y, vx, vy, track.radius, track.hidden, track.moving)


def _without(grid: GridMap, recent: list[Matrix], old: Background | None) -> Background:
    """The map without the obstacles that recent changes have added to it."""
    if old and recent:
        cells = np.argwhere(_near(grid, np.vstack(recent)) & (grid.cells >= SOLID))
        before = old.grid.at(grid.centres(cells))
        grid.cells[tuple(cells[before < SOLID].T)] = FREE
    return Background(grid)


def _near(grid: GridMap, points: Matrix) -> FlagGrid:
    from scipy import ndimage

    marked = np.zeros(grid.cells.shape, bool)
    marked[grid.nearest_cells(points)] = True
    return np.asarray(ndimage.maximum_filter(marked, 2 * _HALO + 1))
