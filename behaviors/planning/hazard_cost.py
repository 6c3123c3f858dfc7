"""What hazards add to the cost of a route."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from hal.compiled import Matrix
from hal.hazards.line_of_sight import obstacles_between
from hal.hazards.scale import Levels, severity
from hal.hazards.sources import HazardSource, SourceEstimate
from hal.hazards.surface import HazardSurface
from hal.mapping.gridmap import GridMap

if TYPE_CHECKING:
    from hal.hazards.channel import HazardChannel

_DETOUR = 50.0  # m worth driving to keep one metre out of the band
_SHYNESS = 0.2  # of a band's width, below its edge, over which the cost builds up
_COARSE = 20_000  # places at which the cost is worked out, at most
VAGUE = 1.0  # m: the most of a source's uncertainty that is added to a stand-off
_CREEPING = 0.5  # m/s, at which the estimate keeps up with a signal that it cannot yet place
_NOTICING, _WALKING = 2.0, 0.8  # s to notice a source, and m/s that is always slow enough
_APPROACH = 4.0  # m of track that give the direction of an approach
_CUT_CORNERS = 0.2  # m by which smoothing and following may stray from a route


@dataclass(frozen=True)
class HazardCost:
    band: Literal["yellow", "red"] | None = None  # keep out of this, and of worse
    stand_off: float = 0.0  # m from every source


class HazardLayer:
    """A snapshot of one sensor's findings, taken on the loop and used off it."""

    def __init__(self, channel: "HazardChannel", wariness: HazardCost) -> None:
        channel.attend()
        self._wariness, self._sensor, self._levels = wariness, channel.sensor, channel.levels
        self._estimate = channel.estimate
        self._readings = channel.readings() if wariness.band else None
        wary = max(wariness.stand_off / _NOTICING, _WALKING) if wariness.stand_off else math.inf
        self.speed = _CREEPING if _unexplained(channel, wariness) else wary

    def weights(self, grid: GridMap) -> Matrix:
        """What to multiply each cell's cost by. It is finite, so that there is always a way out."""
        depth = intrusion(grid, self._estimate.sources, self._wariness.stand_off)
        weights = 1 + _DETOUR * depth / _CUT_CORNERS  # were it flat, a chord would beat an arc
        if self._readings is None:
            return weights
        rows, columns = grid.shape
        step = max(int(np.sqrt(rows * columns / _COARSE)) + 1, 3)
        index = np.mgrid[0:rows:step, 0:columns:step]
        points = grid.centres(index.reshape(2, -1).T + step // 2)
        on_grid = self._readings.only(grid.contains(grid.index(self._readings.points)))
        measured, _ = HazardSurface.of(on_grid, grid, self._sensor).at(points)
        level = np.fmax.reduce(
            [measured, *(_foreseen(e, grid, points, self._levels) for e in self._guesses())]
        )
        over = severity(level, self._levels) - (1 if self._wariness.band == "yellow" else 2)
        coarse = np.maximum(1 + over / _SHYNESS, 0).clip(max=1) ** 2 + 3 * over.clip(0)
        fine = coarse.reshape(index.shape[1:]).repeat(step, axis=0).repeat(step, axis=1)
        return np.asarray(weights + _DETOUR * fine[:rows, :columns])

    def _guesses(self) -> list[SourceEstimate]:
        """A straight approach shows how far off a source is, but not whether it is dead ahead."""
        estimate, readings = self._estimate, self._readings
        vague = [source.spread > VAGUE and source.wind is None for source in estimate.sources]
        if readings is None or not any(vague):
            return [estimate]
        track = readings.points[readings.distance > readings.distance[-1] - _APPROACH]
        here, way = track[-1], track[-1] - track[0]
        rows = estimate.rows.copy()
        away = np.hypot(*(rows[vague, :2] - here).T)
        rows[vague, :2] = here + away[:, None] * way / max(math.hypot(*way), 1e-9)
        return [estimate, replace(estimate, rows=rows)]


def _foreseen(estimate: SourceEstimate, grid: GridMap, points: Matrix, levels: Levels) -> Matrix:
    """The level at each point, on ground that has not been measured too."""
    level = np.nan_to_num(estimate.background) + estimate.expected(points)
    # Walls only lower it, so they matter only where it is high.
    high = level > levels[0] / 2
    walls = obstacles_between(grid, estimate.rows[:, :2], points[high])
    level[high] = np.nan_to_num(estimate.background) + estimate.expected(points[high], walls)
    return np.asarray(level)


def _unexplained(channel: "HazardChannel", wariness: HazardCost) -> bool:
    """Whether there is a signal that matters, from a source that may be anywhere near."""
    least = max(1.5 * np.nan_to_num(channel.estimate.background), 2 * channel.sensor.least_change)
    if not wariness.stand_off:
        least = max(least, channel.levels[wariness.band == "red"] / 10)
    here, sources = channel.place, channel.estimate.sources
    vague = [s.spread > max(here.distance_to(s.x, s.y) / 5, _CUT_CORNERS) for s in sources]
    return bool(channel.value > least and (not sources or any(vague)))


def berth(source: HazardSource, stand_off: float) -> float:
    """A stand-off, with an allowance for doubt about where the source is."""
    return stand_off and stand_off + min(source.spread, VAGUE) + _CUT_CORNERS


def intrusion(grid: GridMap, sources: tuple[HazardSource, ...], stand_off: float) -> Matrix:
    """How many metres each cell lies within a stand-off of a source; 0 outside."""
    depth = np.zeros(grid.shape)
    rows, columns = np.arange(len(depth))[:, None], np.arange(len(depth.T))
    # To flee a vague estimate may be to drive at the source.
    for source in (source for source in sources if stand_off and source.spread <= 2 * VAGUE):
        row, column = grid.index((source.x, source.y))
        away = np.sqrt((rows - row) ** 2 + (columns - column) ** 2) * grid.resolution
        depth = np.maximum(depth, berth(source, stand_off) - away)
    return depth
