"""A fixed map of cells, as map files hold."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hal.compiled import ByteGrid, Matrix
from hal.geometry import Pose

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
SOLID = 65  # a graded cell from this value up is an obstacle
MAX_CELLS = 64_000_000


@dataclass(frozen=True, eq=False)
class GridMap:
    cells: ByteGrid  # [row, column], with rows along y; UNKNOWN, or FREE to OCCUPIED
    resolution: float
    origin: Pose = field(default_factory=Pose)  # the outer corner of cell [0, 0]

    @property
    def corners(self) -> Matrix:
        height, width = np.multiply(self.cells.shape, self.resolution)
        return self.origin.to_parent([[0, 0], [width, 0], [width, height], [0, height]])

    def index(self, points: ArrayLike) -> NDArray[np.int64]:
        """The row and column under each point. They may lie outside the map."""
        return np.floor(self.origin.to_local(points) / self.resolution).astype(np.int64)[..., ::-1]

    def centres(self, index: ArrayLike) -> Matrix:
        """The middle of each cell, given by row and column."""
        return self.origin.to_parent((np.asarray(index)[..., ::-1] + 0.5) * self.resolution)

    def at(self, points: ArrayLike) -> NDArray[np.int8]:
        """The value under each point; UNKNOWN outside the map."""
        index = self.index(points)
        inside = ((index >= 0) & (index < self.cells.shape)).all(axis=-1)
        rows, columns = np.moveaxis(np.clip(index, 0, np.subtract(self.cells.shape, 1)), -1, 0)
        return np.where(inside, self.cells[rows, columns], np.int8(UNKNOWN))

    def resampled(self, origin: Pose, shape: tuple[int, int], resolution: float) -> "GridMap":
        """This map on another lattice. A cell takes the greatest value that falls in it."""
        other = GridMap(np.empty(shape, np.int8), resolution, origin)
        columns = np.arange(shape[1])
        for first in range(0, shape[0], 256):  # in bands, to bound the memory
            rows = np.arange(first, min(first + 256, shape[0]))
            index = np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1)
            other.cells[rows] = self.at(other.centres(index))
        marked = np.argwhere(self.cells > FREE)  # sampling alone would lose thin walls
        index = other.index(self.centres(marked))
        inside = ((index >= 0) & (index < shape)).all(axis=1)
        np.maximum.at(other.cells, tuple(index[inside].T), self.cells[tuple(marked[inside].T)])
        return other
