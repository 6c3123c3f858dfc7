"""Things that are moving nearby: they stand where a lidar saw nothing a moment ago."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from hal.compiled import Flags, Floats, Matrix, compiled
from hal.geometry import Pose
from hal.perception.scans import PlacedScan
from hal.perception.visibility import beam_towards
from hal.readings import Scan

_LOOK_EVERY = 0.08  # s, so that jitter skips no scan of a 10 Hz lidar
_NEAR_LOOKS, _FAR_LOOKS = 3, 7  # back to the one that a scan is compared with
_FAR = 6.0  # m, from which a walker needs longer to cross enough beams
_STALE = 0.6  # s
_DEPTH = 0.08  # m beyond a hit that the earlier scan must have seen
_ASKEW = 0.02  # rad by which two scans may be out of line, besides the error of a turn between
_SHIFTED, _SIDE_SLIP = 0.02, 0.12  # m, and m for each metre driven, by which they may be apart
_FEWEST_HITS = 3
_STRIDE = 0.4  # m: hits this close are one thing
_WIDEST = 1.5  # m: wider is a wall, which odometry that slips has seemed to move
_PARTLY_HIDDEN = 0.95  # of its radius at the last look
_SPEEDS = 0.2, 4.0  # m/s, from a shuffle to a run


class ObstacleTrack(NamedTuple):
    """In the odometry frame."""

    place: Floats
    radius: float
    velocity: Floats  # NaN until it has been seen twice

    @property
    def under_way(self) -> bool:
        return math.hypot(*self.velocity) > _SPEEDS[0]

    def after(self, seconds: float) -> "ObstacleTrack":
        return self._replace(place=self.place + self.velocity * seconds)


class ObstacleTracks:
    """Those that one lidar shows within `reach`."""

    def __init__(self, reach: float) -> None:
        self._reach = reach
        self._looks: deque[tuple[float, Pose, Scan]] = deque(maxlen=_FAR_LOOKS)
        self._delay = self._turn_error = 0.0  # as at the latest scan
        self._seen: list[ObstacleTrack] = []
        self._lost: list[
            tuple[float, ObstacleTrack]
        ] = []  # each with the time that it was last seen

    def at(self, now: float) -> list[ObstacleTrack]:
        """Those whose velocity is known, where they should be by now.

        One that is lost is taken to go on for a moment, since it may only be hidden.
        """
        recent = self._recent(now - self._delay)
        return [mover.after(now - time) for time, mover in recent]

    def look(self, placed: PlacedScan, arrival: float, turn_error: float) -> None:
        """`turn_error` is one standard deviation of the odometry's turns, as a share of them."""
        looks, now, sensor, scan = self._looks, placed.time, placed.sensor, placed.scan
        self._delay, self._turn_error = arrival - now, turn_error
        if looks and now - looks[-1][0] < _LOOK_EVERY:
            return
        recent = self._recent(now)
        if looks and now - looks[-1][0] > _STALE:
            looks.clear()
        while looks and now - looks[0][0] > 1.5 * _STALE:
            looks.popleft()
        found = self._find(sensor, scan) if looks else []
        self._seen = [self._follow(mover, sensor, now - looks[-1][0]) for mover in found]
        self._lost = [(time, one) for time, one in recent if not self._shows(one.after(now - time))]
        looks.append((now, sensor, scan))

    def _recent(self, now: float) -> list[tuple[float, ObstacleTrack]]:
        known = [(self._looks[-1][0], mover) for mover in self._seen if mover.under_way]
        return [(time, mover) for time, mover in known + self._lost if now - time < _STALE]

    def _shows(self, mover: ObstacleTrack) -> bool:
        return any(
            seen.under_way and math.dist(seen.place, mover.place) < _STRIDE for seen in self._seen
        )

    def _find(self, sensor: Pose, scan: Scan) -> list[ObstacleTrack]:
        is_fresh = self._new_since(self._looks[-min(_NEAR_LOOKS, len(self._looks))], sensor, scan)
        if self._reach > _FAR:
            is_fresh |= self._new_since(self._looks[0], sensor, scan) & (scan.ranges > _FAR)
        if np.count_nonzero(is_fresh) < _FEWEST_HITS:
            return []
        hits, found = scan.points(Pose()), []
        fresh = hits[is_fresh[np.isfinite(scan.ranges)]]
        for run in np.split(fresh, np.flatnonzero(np.hypot(*np.diff(fresh.T)) > _STRIDE) + 1):
            if len(run) >= _FEWEST_HITS and math.dist(run[0], run[-1]) < _WIDEST:
                # Only its leading side is new, and the rest of it is close by.
                whole = np.vstack([run, hits[np.hypot(*(hits - run.mean(axis=0)).T) < _STRIDE]])
                found.append(_disc(whole, sensor))
        return found

    def _new_since(self, look: tuple[float, Pose, Scan], sensor: Pose, scan: Scan) -> Flags:
        _, before, old = look
        moved = before.towards(sensor)
        return _intruding(
            scan.angle_min,
            scan.angle_increment,
            scan.ranges,
            moved,
            _ASKEW + 3 * self._turn_error * abs(moved.yaw),
            old.angle_min,
            old.angle_increment,
            old.ranges,
            min(self._reach, old.range_max - 1),
        )

    def _follow(self, mover: ObstacleTrack, sensor: Pose, seconds: float) -> ObstacleTrack:
        last = min(self._seen, key=lambda one: math.dist(one.place, mover.place), default=None)
        if last is None or math.dist(last.place, mover.place) > _SPEEDS[1] * seconds:
            return mover
        if mover.radius < _PARTLY_HIDDEN * last.radius:  # so its middle is farther than it seems
            away = (mover.place - sensor[:2]) / math.dist(mover.place, sensor[:2])
            radius = _PARTLY_HIDDEN * last.radius
            mover = mover._replace(
                place=mover.place + (radius - mover.radius) * away, radius=radius
            )
        velocity = (mover.place - last.place) / seconds
        if np.isfinite(last.velocity).all():
            velocity = (velocity + last.velocity) / 2
        return mover._replace(velocity=velocity)


def _disc(points: Matrix, sensor: Pose) -> ObstacleTrack:
    """The one whose near side these are. They are in the sensor's frame."""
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
    askew: float,
    old_first: float,
    old_increment: float,
    old_ranges: Floats,
    reach: float,
) -> Flags:
    """Which hits an older scan saw past. `moved` is the sensor in its own older frame."""
    intrudes = np.zeros(len(ranges), np.bool_)
    cos, sin = math.cos(moved.yaw), math.sin(moved.yaw)
    shift = _SHIFTED + _SIDE_SLIP * math.hypot(moved.x, moved.y)
    for beam in range(len(ranges)):
        if not ranges[beam] < reach:
            continue
        angle = first + beam * increment
        x, y = ranges[beam] * math.cos(angle), ranges[beam] * math.sin(angle)
        old_x, old_y = moved.x + cos * x - sin * y, moved.y + sin * x + cos * y
        bearing, distance = math.atan2(old_y, old_x), math.sqrt(old_x * old_x + old_y * old_y)
        spread = int(min(askew + shift / distance, 1.0) / abs(old_increment)) + 1
        intrudes[beam] = True
        for near in range(-spread, spread + 1):
            towards = bearing + near * old_increment
            old = beam_towards(towards, old_first, old_increment, len(old_ranges))
            unknown = old < 0 or (near == 0 and math.isnan(old_ranges[old]))
            if unknown or old_ranges[old] < distance + _DEPTH:
                intrudes[beam] = False
                break
    return intrudes
