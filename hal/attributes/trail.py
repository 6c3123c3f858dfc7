"""The breadcrumb trail back to home. It is always recorded, and retraced parts are removed."""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Protocol

import numpy as np

from hal.attributes.health import Health
from hal.attributes.link import LinkStatus
from hal.attributes.motion import Motion
from hal.attributes.range import Range
from hal.clock import Clock
from hal.drive.dynamics import Dynamics
from hal.errors import InputError
from hal.events import Events
from hal.geometry import Pose, arc_lengths, beyond, simplified
from hal.mapping.localisation.pose import Localisation
from hal.mapping.trail import recognition
from hal.mapping.trail.breadcrumbs import (
    DEVIATION,
    GOOD_LINK,
    Crumb,
    CrumbSampler,
    StoredScan,
    table,
)
from hal.mapping.trail.files import StoredTrail, TrailJournal, read_trail
from hal.mapping.trail.job import Result, TrailJob, locate, moved_to
from hal.readings import Frame
from hal.shape import Shape
from hal.worker import Job, Worker

MOST_CRUMBS = 40_000

_PLACING_WAIT = 5.0  # s to wait for a scan or a fix with which to place a stored trail
_RETRY_DISK = 10.0  # s
_NEARBY = 100  # breadcrumbs: more than a robot records and passes while it stops


class TrailRobot(Protocol):
    """The attributes of the robot that the trail reads."""

    clock: Clock
    events: Events
    health: Health
    link: LinkStatus
    localisation: Localisation
    motion: Motion
    range: Range
    shape: Shape
    worker: Worker

    @property
    def pose(self) -> Pose: ...
    @property
    def dynamics(self) -> Dynamics: ...


def fresh_view(sensed: Range) -> StoredScan | None:
    """A scan that arrived on this tick, with its mount given from the present pose."""
    placed = next((sensed.static_scans[name] for name in sensed.fresh), None)
    return StoredScan.of(placed.scan, placed.mount_on(sensed.odometry)) if placed else None


class Trail:
    def __init__(self, robot: TrailRobot) -> None:
        self.deviation = DEVIATION  # m; it grows if a very long trail has to be thinned
        self.home: Pose | None = None  # the trail's start, if it began in an earlier run
        self.no_way_back = ""  # why a stored trail was set aside; cleared when the robot drives off
        self.mark = -1  # the serial after which a path is being taught
        self._robot, self._sampler = robot, CrumbSampler(robot.shape.length)
        self._crumbs: list[Crumb] = []
        self._serial = 0
        self._rewound: tuple[int, Pose, float] | None = None  # serial, pose and odometer then
        self._journal: TrailJournal | None = None
        self.stored: StoredTrail | None = None  # read from disk, not yet placed in this run's map
        self._placing: Job[list[Crumb]] | None = None
        self._thinning: Job[tuple[list[Crumb], float]] | None = None
        self._thinned_to = 0  # the last serial that the thinning covers
        self._geo, self._tried_disk = robot.localisation.geo, 0.0

    @property
    def settling(self) -> bool:
        """Whether a stored trail has yet to be placed."""
        return self.stored is not None

    @property
    def count(self) -> int:
        return len(self._crumbs) + bool(self._sampler.held)

    def crumbs(self, rows: slice = slice(None)) -> list[Crumb]:
        """Oldest first, at their current map poses. In a tick, read only a few, or use `submit`."""
        kept, held = self._crumbs, self._sampler.held
        crumbs = [kept[i] if i < len(kept) else held for i in range(self.count)[rows]]
        chosen = [crumb for crumb in crumbs if crumb]
        return moved_to(chosen, locate(self._robot.localisation, chosen))

    def submit(self, work: Callable[[list[Crumb]], Result], takes: float) -> TrailJob[Result]:
        """Run `work` on the worker, passing it the result of `crumbs()`."""
        robot, crumbs = self._robot, [*self._crumbs, *filter(None, [self._sampler.held])]
        return TrailJob(robot.localisation, robot.worker, crumbs, work, takes)

    def keep_in(self, folder: Path) -> None:
        """Resume any trail stored in this folder, and record to it. Call this before any update."""
        path = folder / "trail.jsonl"
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot keep the trail here: {error.strerror}", folder) from None
        stored = read_trail(path) if path.exists() else None
        self._journal = TrailJournal(path)
        if stored and (stored.crumbs or stored.damaged or stored.set_aside):
            self.stored = stored
        else:
            self._rewrite()

    def rewind(self, serial: int) -> None:
        """Remove the breadcrumbs after `serial`, because the robot has driven back to that one."""
        while self._crumbs and self._crumbs[-1].serial > serial:
            self._crumbs.pop()
        self._sampler.held = None
        self._thinned_to = min(self._thinned_to, serial)
        self._rewound = serial, self._robot.pose, self._robot.motion.distance
        if self._journal:
            self._journal.note(rewind=serial)

    def clear(self) -> None:
        """Discard the trail, and start a new one at the current pose."""
        self._crumbs, self._sampler = [], CrumbSampler(self._robot.shape.length)
        self.stored = self._placing = self._thinning = self._rewound = self.home = None
        self.deviation, self.no_way_back = DEVIATION, ""
        self._rewrite()
        self._robot.events.add("trail", "cleared")

    def update(self, frame: Frame) -> None:
        if self._rewound and self._robot.motion.still:
            self._finish_rewinding(*self._rewound)
        robot, sampler = self._robot, self._sampler
        if self.stored:
            self._place(self.stored)
        elif sampler.wants_sample(frame.odometry) and not robot.localisation.lost:
            self._serial += 1
            view = fresh_view(robot.range) if sampler.wants_view(frame.odometry) else None
            anchor = robot.localisation.anchor()
            speed = math.copysign(math.hypot(frame.speed, frame.lateral_speed), frame.speed)
            sample = Crumb(self._serial, robot.pose, speed, robot.link.quality, view, anchor)
            for crumb in sampler.offer(sample, frame.odometry, robot.clock.now):
                self._crumbs.append(crumb)
                if self._journal:
                    self._journal.add(crumb)
            if self.no_way_back and self._has_driven_off():
                self.no_way_back = ""
                self._rewrite()
            self._thin_if_long()
            self._check_journal()

    def close(self) -> None:
        if self._journal:
            if self._sampler.held:
                self._journal.add(self._sampler.held)
            self._journal.close()
        self._journal = None

    def _has_driven_off(self) -> bool:
        robot = self._robot
        return robot.localisation.home.distance_to(*robot.pose[:2]) > robot.shape.length

    def _finish_rewinding(self, serial: int, start: Pose, odometer: float) -> None:
        """Remove the breadcrumbs recorded while coasting, which double back on the trail."""
        robot, coasted = self._robot, self._robot.motion.distance - odometer
        ahead = [crumb for crumb in self.crumbs(slice(-_NEARBY, None)) if crumb.serial <= serial]
        line = np.vstack([start, table(ahead[::-1])])[:, :2]
        passed = int(arc_lengths(line)[1:].searchsorted(coasted))
        if ahead and robot.pose.distance_to(*beyond(line, coasted)[0]) < robot.shape.width / 3:
            self.rewind(ahead[max(len(ahead) - 1 - passed, 0)].serial)
            self._sampler = CrumbSampler(robot.shape.length)
        self._rewound = None

    def _place(self, stored: StoredTrail) -> None:
        """Place a stored trail, assuming that the robot is near its end. A scan refines that."""
        robot, view = self._robot, fresh_view(self._robot.range)
        if self._placing is None:
            needs_scan = robot.range.lidars and view is None
            needs_fix = stored.geo and not robot.localisation.geo
            if not (needs_scan or needs_fix) or robot.clock.now > _PLACING_WAIT:
                work = partial(_placed, stored, view, robot.pose, robot)
                self._placing = robot.worker.submit(work, 0.3)
        elif self._placing.ready:
            self._adopt(stored, self._placing.result())

    def _adopt(self, stored: StoredTrail, crumbs: list[Crumb]) -> None:
        robot = self._robot
        self.stored = self._placing = None
        if crumbs:
            self._crumbs, self._serial, self.home = crumbs, crumbs[-1].serial, crumbs[0].pose
            damage = f", up to damage on line {stored.damaged}" if stored.damaged else ""
            resumed = f"resumed the stored trail of {len(crumbs)} breadcrumbs{damage}"
            robot.events.add("trail", resumed)
        else:
            if self._journal and not stored.set_aside:
                self._journal.set_aside()
            cause = "this is not where the stored trail ends, so it is set aside"
            if stored.set_aside or not stored.crumbs:
                cause = "the stored trail is damaged, or was set aside by an earlier run"
            self.no_way_back = f"the way back is not known: {cause}"
            robot.events.add("trail", f"{cause}. This pose becomes home once the robot drives off")
        self._rewrite()

    def _thin_if_long(self) -> None:
        if self._thinning is None and len(self._crumbs) > MOST_CRUMBS:
            self._thinning = self._robot.worker.submit(partial(_thinned, list(self._crumbs)), 2.0)
            self._thinned_to = self._crumbs[-1].serial
        elif self._thinning and self._thinning.ready:
            (kept, deviation), self._thinning = self._thinning.result(), None
            old = bisect_right(kept, self._thinned_to, key=attrgetter("serial"))
            new = bisect_right(self._crumbs, self._thinned_to, key=attrgetter("serial"))
            self._crumbs = kept[:old] + self._crumbs[new:]
            self.deviation += deviation
            self._rewrite()

    def _check_journal(self) -> None:
        robot, journal = self._robot, self._journal
        if journal and robot.localisation.geo != self._geo:
            self._geo = robot.localisation.geo
            journal.note(geo=self._geo)
        if journal and journal.failure:
            robot.health.report("trail", journal.failure)
            if robot.clock.now - self._tried_disk > _RETRY_DISK:
                self._rewrite()
        else:
            robot.health.clear("trail")

    def _rewrite(self) -> None:
        self._tried_disk = self._robot.clock.now
        if self._journal:
            self._journal.rewrite(list(self._crumbs), self._robot.localisation.geo)
            if self.no_way_back:  # otherwise a second restart would treat this place as home
                self._journal.note(set_aside=True)


def _placed(
    stored: StoredTrail, view: StoredScan | None, pose: Pose, robot: TrailRobot
) -> list[Crumb]:
    """The stored breadcrumbs in this run's map frame; empty if they cannot be used from here."""
    usable = stored.crumbs and not stored.set_aside
    if not usable or (frame := _frame_of(stored, view, pose, robot)) is None:
        return []
    return [crumb._replace(pose=frame.compose(crumb.pose)) for crumb in stored.crumbs]


def _frame_of(
    stored: StoredTrail, view: StoredScan | None, pose: Pose, robot: TrailRobot
) -> Pose | None:
    """The stored trail's frame in this run's map; None if the robot is clearly elsewhere."""
    shape, dynamics, geo = robot.shape, robot.dynamics, robot.localisation.geo
    last = stored.crumbs[-1]
    overrun = 3 * shape.length + abs(last.speed) * (1 + abs(last.speed) / dynamics.deceleration)
    guess = last.pose
    if stored.geo and geo:
        guess = recognition.frame_by_geography(stored.geo, geo).towards(pose)
    seen = recognition.surfaces_of(view, shape.cell)
    submap = recognition.surroundings(stored.crumbs, len(stored.crumbs) - 1, shape.cell)
    if seen is not None and submap is not None:
        match = recognition.search(seen, submap, guess, overrun, math.pi)
        if match.overlap < recognition.RECOGNISED:
            return None
        guess = match.pose
    near = guess.distance_to(*last.pose[:2]) < 3 * overrun
    return pose.compose(guess.inverse()) if near else None


def _thinned(crumbs: list[Crumb]) -> tuple[list[Crumb], float]:
    """Keep about half of the breadcrumbs. Also returns the most that this moves the line."""
    points, deviation = table(crumbs)[:, :2], DEVIATION
    while len(kept := simplified(points, deviation)) > len(crumbs) / 2:
        deviation *= 2
    linked = np.array([(crumb.link or 0) >= GOOD_LINK for crumb in crumbs])
    keep = {*kept.tolist(), *np.flatnonzero(linked)[-1:].tolist()}
    return [crumbs[index] for index in sorted(keep)], deviation
