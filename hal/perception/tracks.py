"""Tracks moving obstacles, detected as hits in space that a recent scan showed to be free."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from hal.compiled import Flags, Floats, Matrix, compiled
from hal.geometry import Pose
from hal.perception.scans import PlacedScan
from hal.perception.visibility import beam_towards
from hal.readings import Scan

_SCAN_PERIOD = 0.08  # s, so that jitter skips no scan of a 10 Hz lidar
_NEAR_SCANS, _FAR_SCANS = 3, 7  # how many scans back the reference scan is
_FAR = 6.0  # m, beyond which a person needs longer to cross enough beams
_STALE = 0.6  # s
_DEPTH = 0.08  # m beyond a hit that the earlier scan must have seen
_YAW_ERROR = 0.02  # rad of misalignment between two scans, plus the error of any turn
_SHIFT_ERROR, _SIDE_SLIP = 0.02, 0.12  # offset between two scans: m, plus m for each metre driven
_FEWEST_HITS = 3
_CLUSTER = 0.4  # m: hits this close together are one obstacle
_WIDEST = 1.5  # m: anything wider is a wall that only seems to move, from wheel slip
_PARTLY_HIDDEN = 0.95  # fraction of an obstacle's radius in the previous scan
_SPEEDS = 0.2, 4.0  # m/s, from a shuffle to a run


class ObstacleTrack(NamedTuple):
    """A moving obstacle, modelled as a disc in the odometry frame."""

    place: Floats
    radius: float
    velocity: Floats  # NaN until it has been seen twice

    @property
    def under_way(self) -> bool:
        return math.hypot(*self.velocity) > _SPEEDS[0]

    def after(self, seconds: float) -> "ObstacleTrack":
        return self._replace(place=self.place + self.velocity * seconds)


class ObstacleTracks:
    """Tracks the moving obstacles that one lidar sees within `reach`."""

    def __init__(self, reach: float) -> None:
        self._reach = reach
        self._scans: deque[tuple[float, Pose, Scan]] = deque(maxlen=_FAR_SCANS)
        self._delay = self._turn_error = 0.0  # as at the latest scan
        self._seen: list[ObstacleTrack] = []
        self._lost: list[tuple[float, ObstacleTrack]] = []  # each with the time it was last seen

    def at(self, now: float) -> list[ObstacleTrack]:
        """The tracks that have a known velocity, extrapolated to `now`.

        A lost track is extrapolated for a short time, since it may only be occluded.
        """
        recent = self._recent(now - self._delay)
        return [track.after(now - time) for time, track in recent]

    def look(self, placed: PlacedScan, arrival: float, turn_error: float) -> None:
        """`turn_error` is the standard deviation of the odometry's turns, as a fraction of them."""
        scans, now, sensor, scan = self._scans, placed.time, placed.sensor, placed.scan
        self._delay, self._turn_error = arrival - now, turn_error
        if scans and now - scans[-1][0] < _SCAN_PERIOD:
            return
        recent = self._recent(now)
        if scans and now - scans[-1][0] > _STALE:
            scans.clear()
        while scans and now - scans[0][0] > 1.5 * _STALE:
            scans.popleft()
        found = self._find(sensor, scan) if scans else []
        self._seen = [self._associate(track, sensor, now - scans[-1][0]) for track in found]
        self._lost = [(time, one) for time, one in recent if not self._shows(one.after(now - time))]
        scans.append((now, sensor, scan))

    def _recent(self, now: float) -> list[tuple[float, ObstacleTrack]]:
        known = [(self._scans[-1][0], track) for track in self._seen if track.under_way]
        return [(time, track) for time, track in known + self._lost if now - time < _STALE]

    def _shows(self, track: ObstacleTrack) -> bool:
        moving = (seen for seen in self._seen if seen.under_way)
        return any(math.dist(seen.place, track.place) < _CLUSTER for seen in moving)

    def _find(self, sensor: Pose, scan: Scan) -> list[ObstacleTrack]:
        is_fresh = self._new_since(self._scans[-min(_NEAR_SCANS, len(self._scans))], sensor, scan)
        if self._reach > _FAR:
            is_fresh |= self._new_since(self._scans[0], sensor, scan) & (scan.ranges > _FAR)
        if np.count_nonzero(is_fresh) < _FEWEST_HITS:
            return []
        hits, found = scan.points(Pose()), []
        fresh = hits[is_fresh[np.isfinite(scan.ranges)]]
        for run in np.split(fresh, np.flatnonzero(np.hypot(*np.diff(fresh.T)) > _CLUSTER) + 1):
            if len(run) >= _FEWEST_HITS and math.dist(run[0], run[-1]) < _WIDEST:
                # Only the leading side is in newly occupied space, so add the hits near it.
                whole = np.vstack([run, hits[np.hypot(*(hits - run.mean(axis=0)).T) < _CLUSTER]])
                found.append(_disc(whole, sensor))
        return found

    def _new_since(self, look: tuple[float, Pose, Scan], sensor: Pose, scan: Scan) -> Flags:
        _, before, old = look
        moved = before.towards(sensor)
        yaw_error = _YAW_ERROR + 3 * self._turn_error * abs(moved.yaw)
        beams, old_beams = ((s.angle_min, s.angle_increment, s.ranges) for s in (scan, old))
        return _intruding(*beams, moved, yaw_error, *old_beams, min(self._reach, old.range_max - 1))

    def _associate(self, track: ObstacleTrack, sensor: Pose, seconds: float) -> ObstacleTrack:
        last = min(self._seen, key=lambda one: math.dist(one.place, track.place), default=None)
        if last is None or math.dist(last.place, track.place) > _SPEEDS[1] * seconds:
            return track
        if track.radius < _PARTLY_HIDDEN * last.radius:  # so its centre is farther than it seems
            away = (track.place - sensor[:2]) / math.dist(track.place, sensor[:2])
            radius = _PARTLY_HIDDEN * last.radius
            place = track.place + (radius - track.radius) * away
            track = track._replace(place=place, radius=radius)
        velocity = (track.place - last.place) / seconds
        if np.isfinite(last.velocity).all():
            velocity = (velocity + last.velocity) / 2
        return track._replace(velocity=velocity)


def _disc(points: Matrix, sensor: Pose) -> ObstacleTrack:
    """Fit a disc to points on its near side, which are given in the sensor's frame."""
    middle = points.mean(axis=0)
    away = middle / max(math.hypot(*middle), 1e-9)
    across = points @ (-away[1], away[0])
    radius = float(np.ptp(across)) / 2
    depth, aside = (points @ away).min() + radius, across.min() + radius
    place = depth * away + aside * np.array([-away[1], away[0]])
    return ObstacleTrack(sensor.to_parent(place[None])[0], radius, np.full(2, np.nan))


@compiled
def _intruding(
    first: float,
    increment: float,
    ranges: Floats,
    moved: Pose,
    yaw_error: float,
    old_first: float,
    old_increment: float,
    old_ranges: Floats,
    reach: float,
) -> Flags:
    """Flag the hits in an older scan's free space. `moved` is the sensor's motion since then."""
    intrudes = np.zeros(len(ranges), np.bool_)
    cos, sin = math.cos(moved.yaw), math.sin(moved.yaw)
    shift = _SHIFT_ERROR + _SIDE_SLIP * math.hypot(moved.x, moved.y)
    for beam in range(len(ranges)):
        if not ranges[beam] < reach:
            continue
        angle = first + beam * increment
        x, y = ranges[beam] * math.cos(angle), ranges[beam] * math.sin(angle)
        old_x, old_y = moved.x + cos * x - sin * y, moved.y + sin * x + cos * y
        bearing, distance = math.atan2(old_y, old_x), math.sqrt(old_x * old_x + old_y * old_y)
        spread = int(min(yaw_error + shift / distance, 1.0) / abs(old_increment)) + 1
        intrudes[beam] = True
        for near in range(-spread, spread + 1):
            towards = bearing + near * old_increment
            old = beam_towards(towards, old_first, old_increment, len(old_ranges))
            unknown = old < 0 or (near == 0 and math.isnan(old_ranges[old]))
            if unknown or old_ranges[old] < distance + _DEPTH:
                intrudes[beam] = False
                break
    return intrudes
