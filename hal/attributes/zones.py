"""Ground that the robot must keep out of, as points that the guard treats like a wall."""

import numpy as np

from hal.compiled import Matrix
from hal.geometry import Pose
from hal.mapping.gridmap import SOLID, GridMap


class Zones:
    def __init__(self, keep_out: GridMap | None, reach: float) -> None:
        """Only points within `reach` of the robot matter to the guard."""
        self._borders = _border(keep_out) if keep_out else np.empty((0, 2))
        self._near, self._reach = self._borders, reach
        self._centre: tuple[float, float] | None = None

    def around(self, pose: Pose) -> Matrix:
        """The borders near a pose, in its frame."""
        if not len(self._borders):
            return self._borders
        if self._centre is None or pose.distance_to(*self._centre) > self._reach / 2:
            self._centre = pose[:2]
            self._near = self._borders[np.hypot(*(self._borders - pose[:2]).T) < 1.5 * self._reach]
        return pose.to_local(self._near)


def _border(mask: GridMap) -> Matrix:
    """The middle of each side that a barred cell shares with an open one."""
    barred = np.pad(mask.cells >= SOLID, 1)
    sides = [np.argwhere(np.diff(barred, axis=axis)) - 1 + np.eye(2)[axis] / 2 for axis in (0, 1)]
    return mask.centres(np.vstack(sides))
