"""Keep-out zones and geofences, as points that the guard treats like a wall."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hal.compiled import Matrix
from hal.config.zones import Zone
from hal.errors import RefusedError, suggest
from hal.geometry import Pose, polygon_distance
from hal.mapping.geography import GeoReference
from hal.mapping.gridmap import OCCUPIED, SOLID, GridMap

_RECORDED = 500


class ZoneOutline(NamedTuple):
    zone: Zone
    points: Matrix  # in the map frame

    @property
    def line(self) -> Matrix:
        """The outline as a polyline. A polygon is closed by repeating its first point."""
        closed = self.zone.kind != "obstruction"
        return np.vstack([self.points, self.points[:1]]) if closed else self.points


class Zones:
    def __init__(self, keep_out: GridMap | None, reach: float, spacing: float = 0.025) -> None:
        """Only points within `reach` of the robot matter to the guard."""
        self.outlines: tuple[ZoneOutline, ...] = ()  # of the zones placed in the map frame
        self.record: dict[int, ZoneOutline] = {}  # current and recently removed, for the report
        self.breach = ""  # why the robot may not move at all; empty if it may
        self.revision = 0  # it changes when `outlines` does
        self._zones: list[Zone] = []
        self._masked = _border(keep_out) if keep_out else np.empty((0, 2))
        self._near, self._reach, self._spacing = self._masked, reach, spacing
        self._centre: tuple[float, float] | None = None
        self._geo: GeoReference | None = None
        self._pose = Pose()

    def __len__(self) -> int:
        return len(self._zones)

    def add(self, zone: Zone) -> None:
        self._zones.append(zone)
        self._place()

    def remove(self, zones: Iterable[Zone]) -> None:
        """Remove these zone objects, compared by identity and not by value."""
        gone = set(map(id, zones))
        self._zones = [zone for zone in self._zones if id(zone) not in gone]
        self._place()

    def named(self, name: str) -> list[Zone]:
        if found := [zone for zone in self._zones if zone.name == name]:
            return found
        names = {zone.name for zone in self._zones} - {""}
        raise RefusedError(f"there is no zone '{name}'. {suggest(name, names)}".strip())

    def around(self, pose: Pose, geo: GeoReference | None = None) -> Matrix:
        """The borders near a pose, in its frame. Call it on every tick."""
        self._pose = pose
        if geo != self._geo:
            self._geo = geo
            if any(zone.frame == "earth" for zone in self._zones):
                self._place()
        if not (len(self._masked) or self._zones):
            return self._masked
        self.breach = self._breach()
        if self._centre is None or pose.distance_to(*self._centre) > self._reach / 2:
            self._centre, reach = pose[:2], 1.5 * self._reach
            drawn = [_sampled(o.line, self._centre, reach, self._spacing) for o in self.outlines]
            near = np.hypot(*(self._masked - pose[:2]).T) < reach
            self._near = np.vstack([self._masked[near], *drawn])
        return pose.to_local(self._near)

    def _place(self) -> None:
        geo = self._geo
        self.outlines = tuple(
            ZoneOutline(zone, np.array(zone.points, float))
            if geo is None or zone.frame == "map"
            else ZoneOutline(zone, np.array([geo.to_map(*point) for point in zone.points]))
            for zone in self._zones
            if geo or zone.frame == "map"
        )
        self.record |= {id(outline.zone): outline for outline in self.outlines}
        self.record = dict(list(self.record.items())[-_RECORDED:])
        self._centre, self.breach = None, self._breach()
        self.revision += 1

    def _breach(self) -> str:
        if len(self.outlines) < len(self._zones):
            return "a zone is given on the Earth, and the map's place there is not known"
        for zone, points in self.outlines:
            if zone.kind != "obstruction":
                inside = polygon_distance(points, self._pose.x, self._pose.y) < 0
                if inside != (zone.kind == "geofence"):
                    side = "inside" if inside else "outside"
                    return f"the robot is {side} {zone.title}; erase it, or drive in teleop"
        return ""


def mark_keep_out(grid: GridMap, outlines: Iterable[ZoneOutline]) -> None:
    """Mark the forbidden cells as occupied."""
    middle, half = grid.corners.mean(axis=0), math.dist(*grid.corners[::2]) / 2
    for outline in outlines:
        points = _sampled(outline.line, middle, half, grid.resolution / 2)
        grid.cells[grid.cells_under(points)] = OCCUPIED
        if outline.zone.kind != "obstruction":
            grid.cells[inside(grid, outline.line) != (outline.zone.kind == "geofence")] = OCCUPIED


def zone_nearest(outlines: Iterable[ZoneOutline], points: Matrix) -> tuple[float, Zone]:
    """The zone whose border comes nearest to any of the points, and its distance."""
    places = points.tolist()
    gaps = [
        (
            min(abs(polygon_distance(np.vstack([o.line, o.line[::-1]]), *at)) for at in places),
            o.zone,
        )
        for o in outlines
    ]
    return min(gaps, key=lambda found: found[0])


def inside(grid: GridMap, ring: Matrix) -> Matrix:
    """Whether each cell's centre lies inside a closed polyline."""
    rows, columns = grid.cells.shape
    x, y = grid.to_cells(ring).T
    row, edge = np.nonzero(np.diff(y > np.arange(rows)[:, None], axis=1))
    crossing = x[edge] + (row - y[edge]) * np.diff(x)[edge] / np.diff(y)[edge]
    flips = np.zeros((rows, columns + 1), bool)
    np.logical_xor.at(flips, (row, np.ceil(crossing).clip(0, columns).astype(int)), True)
    return np.logical_xor.accumulate(flips, axis=1)[:, :-1]


def _sampled(line: Matrix, centre: tuple[float, float], reach: float, spacing: float) -> Matrix:
    """Sample the parts of a polyline within `reach` of `centre`, however long the line is."""
    starts, spans = line[:-1], np.diff(line, axis=0)
    lengths = np.hypot(*spans.T).clip(1e-9)
    offsets = (centre - starts) @ (1, 1j) * np.conj(spans @ (1, 1j)) / lengths
    half = np.sqrt(np.maximum(reach**2 - offsets.imag**2, 0))
    firsts, lasts = (np.clip(offsets.real + side * half, 0, lengths) for side in (-1, 1))
    parts = [np.empty((0, 2))]
    for i in np.flatnonzero(lasts > firsts):
        along = np.linspace(firsts[i], lasts[i], math.ceil((lasts[i] - firsts[i]) / spacing) + 1)
        parts.append(starts[i] + along[:, None] * spans[i] / lengths[i])
    return np.vstack(parts)


def _border(mask: GridMap) -> Matrix:
    """The midpoint of each edge between a keep-out cell and a free one."""
    keep_out = np.pad(mask.cells >= SOLID, 1)
    sides = [np.argwhere(np.diff(keep_out, axis=axis)) - 1 + np.eye(2)[axis] / 2 for axis in (0, 1)]
    return mask.centres(np.vstack(sides))
