"""A prior map as a distance field, with scan scoring and scan matching against it."""

import math
from typing import NamedTuple

import numpy as np

from hal.compiled import FlagGrid, Flags, FloatGrid, Floats, Matrix, compiled, inner
from hal.geometry import Pose
from hal.mapping.distance import clearances
from hal.mapping.gridmap import SOLID, UNKNOWN, GridMap
from hal.readings import Scan

WRONG, FAIR, GOOD = 0.25, 0.45, 0.8  # thresholds on `Agreement.score`
_FAR = 1e3  # cells: the distance given to a point off the map
_ITERATIONS = 4
_INDEPENDENT_BEAMS = 20  # at most, since neighbouring beams share the map's errors
_PRIOR_SPREAD = 20.0  # tolerances: a weak prior, for directions that the scan does not constrain
_CLIMB_STEPS = 14


class Agreement(NamedTuple):
    """Counts of a scan's hits, by where they end on the map."""

    fitting: float  # on a surface
    through_wall: float  # beyond a wall, so either the pose is wrong or the site has changed
    short: float  # in free space, for example on a person
    unmapped: float
    occluded: float  # the `fitting` hits whose surface is occluded by a wall in the map

    @property
    def judged(self) -> float:
        return self.fitting + self.through_wall + self.short

    @property
    def score(self) -> float:
        """From -1 to 1. It tolerates open doors and furniture that has been removed."""
        return (self.fitting - self.through_wall) / max(self.judged, 1.0)

    @property
    def strict(self) -> float:
        """The score with occluded hits counted as through a wall. It separates similar places."""
        return self.score - 2 * self.occluded / max(self.judged, 1.0)


def beams_of(scan: Scan, mount: Pose, count: int) -> Matrix:
    """At most `count` of a scan's hits, in the body's frame: rows of start x, y and end x, y."""
    ends = scan.points(mount)
    ends = ends[np.linspace(0, len(ends) - 1, min(count, len(ends))).astype(int)]
    return np.column_stack([np.tile(mount[:2], (len(ends), 1)), ends])


class LikelihoodField:
    """Its methods use metres in the map frame. The compiled loops use cells."""

    def __init__(self, grid: GridMap, cell: float) -> None:
        # Mappers often mark a surface as unknown, so any edge of free space counts as a surface.
        free = np.ascontiguousarray(np.pad((grid.cells != UNKNOWN) & (grid.cells < SOLID), 1))
        self._grid, size = grid.padded(1), grid.resolution
        self._distances = np.where(free, clearances(~free, 1.0), -clearances(free, 1.0))
        self._solid, self._size = np.ascontiguousarray(np.pad(grid.cells >= SOLID, 1)), size
        self._free = np.flatnonzero(free)
        self.tolerance = max(1.2 * size, 2 * cell)  # m within which a hit is on a surface
        self.area = len(self._free) * size**2

    def sample_poses(self, count: int, random: np.random.Generator) -> Matrix:
        """Poses sampled uniformly from the free space."""
        rows, columns = np.divmod(random.choice(self._free, count), self._distances.shape[1])
        poses = random.uniform(-0.5, 0.5, (count, 3)) * (1, 1, math.tau)
        poses[:, 0] += columns
        poses[:, 1] += rows
        return self._from_cells(poses)

    def fit_scores(self, poses: Matrix, beams: Matrix, width: float) -> Floats:
        """For each pose, roughly the fraction of the hits that end within `width` of a surface."""
        poses = self._grid.poses_to_cells(poses)
        return _fit_scores(self._distances, poses, beams / self._size, width / self._size)

    def climb(self, poses: Matrix, beams: Matrix, width: float) -> Matrix:
        """Each pose moved to the best fit near it, by hill climbing."""
        moved = self._grid.poses_to_cells(poses)
        _climb(self._distances, moved, beams / self._size, width / self._size)
        return self._from_cells(moved)

    def count_hits(self, poses: Matrix, beams: Matrix) -> Matrix:
        """For each pose, the counts of an `Agreement`."""
        poses, tolerance = self._grid.poses_to_cells(poses), self.tolerance / self._size
        return _count_hits(self._distances, self._solid, poses, beams / self._size, tolerance)

    def scores(self, poses: Matrix, beams: Matrix) -> tuple[Floats, Floats]:
        """For each pose, the score and the strict score, as fractions of all the beams."""
        fitting, through_wall, _, _, occluded = self.count_hits(poses, beams).T / len(beams)
        return fitting - through_wall, fitting - through_wall - 2 * occluded

    def on_surface(self, points: Matrix) -> Flags:
        near = np.abs(self._distances[self._grid.nearest_cells(points)])
        return (near < self.tolerance / self._size) & self._grid.contains(self._grid.index(points))

    def agreement(self, pose: Pose, beams: Matrix) -> Agreement:
        return Agreement(*self.count_hits(np.array([pose]), beams)[0].tolist())

    def match(self, pose: Pose, beams: Matrix) -> tuple[Pose, Matrix]:
        """The best fit near a pose, by Gauss-Newton, and its covariance.

        A fourth unknown is the depth at which beams end inside a wall, which depends on the mapper.
        """
        start = np.append(self._grid.poses_to_cells(np.array([pose]))[0], 0.0)
        cells, tolerance = beams / self._size, self.tolerance / self._size
        prior = np.diag([(_PRIOR_SPREAD * tolerance) ** -2] * 2 + [1.0, 4.0])
        unit = min(_INDEPENDENT_BEAMS / len(beams), 1.0) / (tolerance / 3) ** 2
        state = start.copy()
        for width in np.geomspace(2 * tolerance, tolerance, _ITERATIONS).tolist():
            information, gradient = _linearise(self._distances, state, cells, width)
            information = unit * information + prior
            state -= np.linalg.solve(information, unit * gradient + prior @ (state - start))
        yaw = self._grid.origin.yaw
        cos, sin = self._size * math.cos(yaw), self._size * math.sin(yaw)
        to_map = np.array([[cos, -sin, 0, 0], [sin, cos, 0, 0], [0, 0, 1, 0]])
        found = Pose(*self._from_cells(state[None, :3])[0].tolist())
        return found, to_map @ np.linalg.inv(information) @ to_map.T

    def _from_cells(self, poses: Matrix) -> Matrix:
        poses = self._grid.poses_to_map(poses)
        poses[:, 2] = (poses[:, 2] + math.pi) % math.tau - math.pi
        return poses


@inner
def _sample(field: FloatGrid, x: float, y: float) -> tuple[float, float, float]:
    """The distance to a surface, negative behind it, and its gradient."""
    if not (0 <= x < field.shape[1] - 1 and 0 <= y < field.shape[0] - 1):
        return -_FAR, 0.0, 0.0
    u, v = x - int(x), y - int(y)
    column, row, one = np.uint64(int(x)), np.uint64(int(y)), np.uint64(1)  # no index checks
    a, b = field[row, column], field[row, column + one]
    c, d = field[row + one, column], field[row + one, column + one]
    low, high = a + (b - a) * u, c + (d - c) * u
    return low + (high - low) * v, (b - a) * (1 - v) + (d - c) * v, high - low


@inner
def _fit(field: FloatGrid, x: float, y: float, yaw: float, beams: Matrix, width: float) -> float:
    cos, sin, total, scale = math.cos(yaw), math.sin(yaw), 0.0, 1 / width**2
    for i in range(len(beams)):
        dx, dy = cos * beams[i, 2] - sin * beams[i, 3], sin * beams[i, 2] + cos * beams[i, 3]
        total += max(1 - _sample(field, x + dx, y + dy)[0] ** 2 * scale, 0.0)
    return total / len(beams)


@compiled
def _fit_scores(field: FloatGrid, poses: Matrix, beams: Matrix, width: float) -> Floats:
    scores = np.empty(len(poses))
    for i in range(len(poses)):
        scores[i] = _fit(field, poses[i, 0], poses[i, 1], poses[i, 2], beams, width)
    return scores


@compiled
def _climb(field: FloatGrid, poses: Matrix, beams: Matrix, width: float) -> None:
    lever = 0.0
    for i in range(len(beams)):
        lever += math.hypot(beams[i, 2], beams[i, 3]) / len(beams)
    for i in range(len(poses)):
        step, best = width / 2, _fit(field, poses[i, 0], poses[i, 1], poses[i, 2], beams, width)
        for _ in range(_CLIMB_STEPS):
            before = best
            for move in range(6):
                axis = move // 2
                change = (step if move % 2 else -step) / (lever if axis == 2 else 1.0)
                poses[i, axis] += change
                fit = _fit(field, poses[i, 0], poses[i, 1], poses[i, 2], beams, width)
                if fit > best:
                    best = fit
                else:
                    poses[i, axis] -= change
            if best == before:
                step /= 2
                if step < width / 10:
                    break


@inner
def _blocked(
    field: FloatGrid, solid: FlagGrid, x: float, y: float, cos: float, sin: float, length: float
) -> bool:
    """Whether a ray meets an occupied cell."""
    along = 0.0
    while along < length:
        column, row = math.floor(x + cos * along + 0.5), math.floor(y + sin * along + 0.5)
        if not (0 <= row < field.shape[0] and 0 <= column < field.shape[1]):
            break
        if solid[row, column]:
            return True
        along += max(field[row, column] - 0.5, 0.7)
    return False


@compiled
def _count_hits(
    field: FloatGrid, solid: FlagGrid, poses: Matrix, beams: Matrix, tolerance: float
) -> Matrix:
    counts = np.zeros((len(poses), 5))
    for i in range(len(poses)):
        cos, sin = math.cos(poses[i, 2]), math.sin(poses[i, 2])
        for j in range(len(beams)):
            x = poses[i, 0] + cos * beams[j, 0] - sin * beams[j, 1]
            y = poses[i, 1] + sin * beams[j, 0] + cos * beams[j, 1]
            ahead, left = beams[j, 2] - beams[j, 0], beams[j, 3] - beams[j, 1]
            dx, dy = cos * ahead - sin * left, sin * ahead + cos * left
            distance = _sample(field, x + dx, y + dy)[0]
            length = max(math.hypot(dx, dy), 1e-9)
            dx, dy, length = dx / length, dy / length, length - 2 * tolerance
            blocked = _blocked(field, solid, x, y, dx, dy, length)
            if abs(distance) >= tolerance:
                counts[i, 1 if blocked else 2 if distance > 0 else 3] += 1
                continue
            counts[i, 0] += 1
            # A beam that only clips a corner or grazes a wall has a clear ray on one side.
            counts[i, 4] += (
                blocked
                and _blocked(field, solid, x - dy * tolerance, y + dx * tolerance, dx, dy, length)
                and _blocked(field, solid, x + dy * tolerance, y - dx * tolerance, dx, dy, length)
            )
    return counts


@compiled
def _linearise(
    field: FloatGrid, state: Floats, beams: Matrix, width: float
) -> tuple[Matrix, Floats]:
    information, gradient = np.zeros((4, 4)), np.zeros(4)
    cos, sin = math.cos(state[2]), math.sin(state[2])
    for i in range(len(beams)):
        dx, dy = cos * beams[i, 2] - sin * beams[i, 3], sin * beams[i, 2] + cos * beams[i, 3]
        distance, nx, ny = _sample(field, state[0] + dx, state[1] + dy)
        if nx * dx + ny * dy >= 0:  # the far face of a wall, which cannot have been seen
            continue
        error = distance + state[3]
        if error < -width:  # otherwise hits beyond the map's edge would pull the pose back
            continue
        weight = 1 / (1 + (error / width) ** 2) ** 2  # Geman-McClure
        slope = (nx, ny, dx * ny - dy * nx, 1.0)
        for a in range(4):
            gradient[a] += weight * error * slope[a]
            for b in range(4):
                information[a, b] += weight * slope[a] * slope[b]
    return information, gradient
