"""What stands in the way of gamma rays and of gas."""

from collections.abc import Sequence

import numpy as np

from hal.compiled import Flags, Floats, Matrix
from hal.mapping.gridmap import SOLID, UNKNOWN
from hal.sim.scene import edges_of
from hal.sim.world import World


class Matter:
    """Each method takes the starts and the ends of some segments, one a row."""

    def __init__(self, world: World) -> None:
        outlines = world.outlines()
        walls = sum(len(wall.outlines()) for wall in world.walls)  # they come first
        self._walls, self._furniture = _Solids(outlines[:walls]), _Solids(outlines[walls:])
        self._discs = np.array([(*disc.at, disc.radius) for disc in world.discs]).reshape(-1, 3)
        self._grid = world.grid

    def wall_between(self, starts: Matrix, ends: Matrix) -> Flags:
        return self._walls.crossed(starts, ends) | (self._in_map(starts, ends) > 0)

    def wall_depth(self, starts: Matrix, ends: Matrix) -> Floats:
        return self._walls.depth(starts, ends) + self._in_map(starts, ends)

    def furniture_depth(self, starts: Matrix, ends: Matrix) -> Floats:
        spans = (ends - starts) @ (1, 1j) + 1e-12
        lengths = np.abs(spans)[:, None]
        middles = (self._discs[:, :2] - starts[:, None]) @ (1, 1j) * lengths / spans[:, None]
        half = np.sqrt(np.maximum(self._discs[:, 2] ** 2 - middles.imag**2, 0))
        chords = np.clip(middles.real + half, 0, lengths) - np.clip(middles.real - half, 0, lengths)
        return np.asarray(self._furniture.depth(starts, ends) + chords.sum(axis=1))

    def _in_map(self, starts: Matrix, ends: Matrix) -> Floats:
        lengths = np.hypot(*(ends - starts).T)
        if self._grid is None or not len(starts):
            return np.zeros(len(starts))
        shares = np.linspace(0, 1, int(2 * lengths.max() / self._grid.resolution) + 2)[
            :, None, None
        ]
        cells = self._grid.at(starts + shares * (ends - starts))
        return np.asarray(((cells >= SOLID) | (cells == UNKNOWN)).mean(axis=0) * lengths)


class _Solids:
    def __init__(self, outlines: Sequence[Matrix]) -> None:
        edges = edges_of(outlines)
        self._corners, self._sides = edges[:, :2] @ (1, 1j), (edges[:, 2:] - edges[:, :2]) @ (1, 1j)

    def crossed(self, starts: Matrix, ends: Matrix) -> Flags:
        return np.asarray(self._crossings(starts, ends)[1].any(axis=1))

    def depth(self, starts: Matrix, ends: Matrix) -> Floats:
        """The length that lies inside. A start may be inside, but no end."""
        shares, leaving = self._crossings(starts, ends)
        return np.asarray((shares * leaving).sum(axis=1).clip(0) * np.hypot(*(ends - starts).T))

    def _crossings(self, starts: Matrix, ends: Matrix) -> tuple[Matrix, Matrix]:
        """How far along each segment each edge lies; and 1 for a way out, -1 for a way in."""
        spans = np.conj((ends - starts) @ (1, 1j))[:, None]
        offsets = self._corners - (starts @ (1, 1j))[:, None]
        turn = (spans * self._sides).imag + 1e-30
        shares, along = (np.conj(offsets) * self._sides).imag / turn, -(spans * offsets).imag / turn
        return shares, np.sign(turn) * ((shares > 0) & (shares < 1) & (along >= 0) & (along < 1))
