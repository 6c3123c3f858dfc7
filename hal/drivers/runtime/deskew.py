"""From a sweep, taken on the move, to the scan that the lidar would give at one instant."""

import math

import numpy as np

from hal.compiled import Flags, Floats, Matrix
from hal.description import RobotDescription
from hal.device_settings import Lidar
from hal.drivers.runtime.odometry import History
from hal.drivers.sweeps import Sweep
from hal.readings import Scan

_OWN_BODY = 0.02  # m inside the footprint: a return deeper than this is of the robot itself
_SMOOTH = 0.1  # the share by which ranges two beams apart may differ, on one surface
_STILL_FRESH = 0.25  # s between two sweeps, for the first to fill the second's gaps


class Deskewer:
    def __init__(self, lidar: Lidar, robot: RobotDescription) -> None:
        self.masked: Floats = np.empty(0)  # the angles at which the last sweep met the body
        self._lidar, self._mount = lidar, lidar.pose
        self._way = -1.0 if getattr(lidar.wiring, "upside_down", False) else 1.0
        self._body = self._mount.to_local(robot.footprint)
        self._previous: Sweep | None = None

    def scan(self, sweep: Sweep, history: History) -> Scan:
        """As seen from `history.pose`."""
        count, span = len(sweep.angles), float(np.ptp(sweep.angles))
        step = span / (count - 1)
        all_round = span > 0.9 * math.tau
        view = min(math.tau if all_round else span, self._lidar.field_of_view)
        if view > math.tau - step:
            beams = round(math.tau / step)
            first, step = -math.pi, math.tau / beams
        else:
            beams = int(view / step + 1e-6) + 1
            first = -step * (beams - 1) / 2
        first += (self._way * sweep.angles[-1] - first + step / 2) % step - step / 2  # in phase
        sweep = self._cleaned(sweep, view / 2 + step / 2)
        ranges, covered = self._binned(sweep, history, first, step, beams)
        # A robot that turns with its lidar leaves a wedge unswept, which the last sweep had.
        previous, self._previous = self._previous, sweep
        if previous and len(sweep.times) and len(previous.times):
            fresh = sweep.times[0] - previous.times[-1] < _STILL_FRESH
            if fresh and not covered.all():
                older = self._binned(previous, history, first, step, beams)[0]
                ranges = np.where(covered, ranges, older)
        return Scan(float(first), step, min(self._lidar.range, sweep.reach), ranges)

    def _cleaned(self, sweep: Sweep, half_view: float) -> Sweep:
        angles = (self._way * sweep.angles + math.pi) % math.tau - math.pi
        seen = abs(angles) <= half_view
        angles, ranges = angles[seen], sweep.ranges[seen]
        ranges[ranges > self._lidar.range] = np.inf
        near = np.flatnonzero(ranges < np.hypot(*self._body.T).max())
        points = ranges[near, None] * np.column_stack([np.cos(angles[near]), np.sin(angles[near])])
        own = near[_deep_inside(self._body, points)]
        ranges[own], self.masked = np.nan, angles[own]
        return Sweep(angles, ranges, sweep.times[seen], sweep.reach)

    def _binned(
        self, sweep: Sweep, history: History, first: float, step: float, beams: int
    ) -> tuple[Floats, Flags]:
        """Each beam's nearest return, and whether any sample fell to it."""
        here, mount = history.pose.compose(self._mount), self._mount
        x, y, yaw = history.at(sweep.times).T
        hit = np.isfinite(sweep.ranges)
        reach = np.where(hit, sweep.ranges, self._lidar.range)
        along = yaw + mount.yaw + sweep.angles
        x = x + mount.x * np.cos(yaw) - mount.y * np.sin(yaw) + reach * np.cos(along)
        y = y + mount.x * np.sin(yaw) + mount.y * np.cos(yaw) + reach * np.sin(along)
        x, y = here.to_local(np.column_stack([x, y])).T
        bins = (((np.arctan2(y, x) - first) / step + 0.5) % (math.tau / step)).astype(int)
        inside = bins < beams
        ranges, covered = np.full(beams, np.nan), np.zeros(beams, bool)
        np.fmin.at(ranges, bins[inside], np.where(hit, np.hypot(x, y), sweep.ranges)[inside])
        covered[bins[inside]] = True
        # Two samples in one beam leave the next empty. On a smooth surface it lies between.
        before, after = ranges[:-2], ranges[2:]
        holes = 1 + np.flatnonzero(~covered[1:-1] & np.isclose(before, after, rtol=_SMOOTH))
        ranges[holes], covered[holes] = (ranges[holes - 1] + ranges[holes + 1]) / 2, True
        return ranges, covered


def _deep_inside(polygon: Matrix, points: Matrix) -> Flags:
    edges = np.roll(polygon, -1, axis=0) - polygon
    offsets = points[:, None] - polygon
    shares = np.clip(np.sum(offsets * edges, axis=2) / (np.sum(edges**2, axis=1) + 1e-30), 0, 1)
    depth = np.linalg.norm(offsets - shares[..., None] * edges, axis=2).min(axis=1)
    bearings = np.arctan2(offsets[..., 1], offsets[..., 0])
    turns = (np.roll(bearings, -1, axis=1) - bearings + math.pi) % math.tau - math.pi
    inside: Flags = (abs(turns.sum(axis=1)) > math.pi) & (depth > _OWN_BODY)
    return inside
