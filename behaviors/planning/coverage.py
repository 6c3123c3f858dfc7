"""What is left of an area to sweep, and the next stroke: lanes first, then what they missed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from behaviors.planning.costmap import Costmap
from behaviors.planning.frontiers import Point, travel_distances, unseen
from hal.attributes import zones
from hal.compiled import FlagGrid, FloatGrid, Floats, Matrix
from hal.geometry import resample
from hal.mapping.distance import distances, nearest_marked
from hal.mapping.gridmap import SOLID, GridMap

_LANE_SPACING = 0.85  # swaths, so that lanes overlap
_THOROUGH = 0.996  # the share at which the crumbs that remain are left
_ROOM = 2.0  # robot widths of driving room: a hidden part so wide is worth finding a way into
_MOST_TRIES = 2  # at strokes that begin in one place
_LONGEST_CHAIN = 400  # points


class Sweeper(NamedTuple):
    swath: float  # m, centred on the robot
    passing: float  # m of room that its centre needs to pass an obstacle
    turning: float  # and to turn beside one


class Coverage(NamedTuple):
    covered: float  # square metres
    reachable: float  # those among them
    out_of_reach: float  # floor that was seen, and ground that was not
    stroke: Matrix | None  # the line to drive next
    way: float  # about how far it is to the start of that

    @property
    def share(self) -> float:
        return self.covered / self.reachable if self.reachable else 0.0


def plan_coverage(
    costmap: Costmap, area: Matrix, sweeper: Sweeper, start: Point, track: Matrix, begun: Matrix
) -> Coverage:
    """`track` is where the robot has swept, and `begun` where its earlier strokes began."""
    grid = costmap.grid
    floor, inside = grid.cells < SOLID, zones.inside(grid, np.vstack([area, area[:1]])).astype(bool)
    travel = _travel(costmap, start, inside)
    places = _places(costmap, np.isfinite(travel) & inside, sweeper)
    covered = _covered(grid, track, sweeper.swath / 2, floor) & inside
    left = _spread(places, sweeper.swath / 2 / grid.resolution, floor) & inside & ~covered
    beyond = inside & floor & ~covered & ~left
    done, to_do, cut_off = (
        np.count_nonzero(m) * grid.resolution**2 for m in (covered, left, beyond)
    )
    stroke = None
    if done < _THOROUGH * (done + to_do):
        hopeless = _worn(grid, begun, sweeper.passing)
        work = _Work(grid, sweeper.swath, places, places & ~hopeless, travel, left)
        stroke = work.lane(area)
        stroke = work.chain() if stroke is None else stroke
    way = 0.0 if stroke is None else float(travel[tuple(grid.index(stroke[0]))])
    return Coverage(done, done + to_do, cut_off, stroke, way)


def lanes(area: Matrix, swath: float, step: float) -> list[Matrix]:
    """Parallel lines of points across a polygon's box, the way that needs fewest of them."""
    edges = np.diff(area, axis=0, append=area[:1])
    edges = edges[np.hypot(*edges.T) > 0]
    normals = edges[:, ::-1] * (-1, 1) / np.hypot(*edges.T)[:, None]
    across = normals[np.ptp(area @ normals.T, axis=0).argmin()]
    along = across[::-1] * (1, -1)
    low, width = (area @ across).min(), np.ptp(area @ across)
    count = math.ceil(width / (_LANE_SPACING * swath))
    stations = np.arange((area @ along).min(), (area @ along).max(), step)[:, None] * along
    return [stations + (low + (lane + 0.5) * width / count) * across for lane in range(count)]


@dataclass(frozen=True)
class _Work:
    grid: GridMap
    swath: float
    places: FlagGrid  # where the robot may sweep
    starts: FlagGrid  # those of them at which it has not already tried and tried
    travel: FloatGrid
    left: FlagGrid

    def lane(self, area: Matrix) -> Matrix | None:
        """The stretch of lane with work on it whose end is nearest."""
        wanted = self.starts & (distances(self.left) * self.grid.resolution < self.swath / 4)
        span = self.swath / self.grid.resolution
        ends = []
        for lane in lanes(area, self.swath, self.grid.resolution):
            cells = self.grid.nearest_cells(lane)
            useful, barriers = np.flatnonzero(wanted[cells]), np.cumsum(~self.places[cells])
            breaks = (np.diff(barriers[useful]) > 0) | (np.diff(useful) > 3 * span)
            for run in np.split(useful, np.flatnonzero(breaks) + 1):
                if len(run) > span:
                    ends += [lane[run[[0, -1]]], lane[run[[-1, 0]]]]
        return min(
            ends, key=lambda pair: self.travel[self.grid.nearest_cells(pair[0])], default=None
        )

    def chain(self) -> Matrix | None:
        """From the nearest patch that is left, on from patch to patch while they lie close."""
        nearest = nearest_marked(self.places, np.argwhere(self.left)).T
        hopeful = self.starts[tuple(nearest)]
        if not hopeful.any():
            return None
        patches = self.grid.centres_where(self.left)[hopeful]
        spots = self.grid.centres(nearest.T[hopeful])
        line = [spots[self.travel[tuple(nearest)][hopeful].argmin()]]
        while len(line) < _LONGEST_CHAIN:
            away = np.hypot(*(spots - line[-1]).T)
            undone = (np.hypot(*(patches - line[-1]).T) > self.swath / 2) & (away > self.swath / 4)
            patches, spots, away = patches[undone], spots[undone], away[undone]
            if len(line) > 1:  # never double back
                away = np.where((spots - line[-1]) @ (line[-1] - line[-2]) > 0, away, np.inf)
            if away.min(initial=np.inf) > 2 * self.swath:
                break
            if not self._open(line[-1], spots[away.argmin()]):
                break
            line.append(spots[away.argmin()])
        return np.array(line)

    def _open(self, start: Floats, end: Floats) -> bool:
        """But for a cell's width, since a line between two places on a curve cuts it."""
        steps = self.grid.resolution * np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])
        line = resample(np.array([start, end]), self.grid.resolution)
        return bool(self.places[self.grid.nearest_cells(line[:, None] + steps)].any(axis=1).all())


def _travel(costmap: Costmap, start: Point, inside: FlagGrid) -> FloatGrid:
    """The unseen inside of a desk is not worth a hunt through the building for a way into it."""
    anyhow = travel_distances(costmap, start)
    directly = travel_distances(costmap, start, barred=unseen(costmap.grid) & ~inside)
    shut_off = np.isfinite(anyhow) & np.isinf(directly) & inside
    a_room = distances(~shut_off).max() * costmap.grid.resolution > _ROOM * costmap.radius
    return anyhow if a_room or np.isinf(directly[inside]).all() else directly


def _places(costmap: Costmap, reached: FlagGrid, sweeper: Sweeper) -> FlagGrid:
    """Where the robot has room to turn, and the middles of passages where it has not."""
    cell = costmap.grid.resolution
    roomy = costmap.clearance >= sweeper.turning - 0.75 * cell  # a surface lies within its cell
    narrow = (costmap.clearance >= sweeper.passing + cell / 2) & (
        distances(roomy) * cell > sweeper.passing
    )
    return np.asarray(reached & (roomy | narrow))


def _covered(grid: GridMap, track: Matrix, reach: float, floor: FlagGrid) -> FlagGrid:
    """Measured from the track itself: its cells would add up to half of one to each side."""
    from scipy import spatial

    passed, cells = _marks(grid, track) > 0, reach / grid.resolution
    covered = _spread(passed, cells + 1, floor)
    fringe = covered & (distances(passed) > cells - 1)
    covered[fringe] = spatial.KDTree(track).query(grid.centres_where(fringe))[0] <= reach
    return covered


def _marks(grid: GridMap, points: Matrix) -> FloatGrid:
    """How many of the points lie in each cell."""
    counts = np.zeros(grid.shape, np.float32)
    np.add.at(counts, grid.cells_under(points), 1)
    return counts


def _worn(grid: GridMap, begun: Matrix, reach: float) -> FlagGrid:
    from scipy import ndimage

    side = 2 * math.ceil(reach / grid.resolution) + 1
    counts = ndimage.uniform_filter(_marks(grid, begun), side, mode="constant") * side**2
    return np.asarray(counts > _MOST_TRIES - 0.5)


def _spread(seeds: FlagGrid, cells: float, floor: FlagGrid) -> FlagGrid:
    """The floor within this many cells of a seed, and not behind a wall from it."""
    from scipy import ndimage

    near = floor & (distances(seeds) <= cells)
    return np.asarray(ndimage.binary_dilation(seeds, None, math.ceil(1.5 * max(cells, 1)), near))
