"""The pose graph: keyframes, and the constraints (links) between them."""

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hal.compiled import Floats, Ints, Matrix, compiled
from hal.geometry import Pose
from hal.mapping.slam.submap import Submap, build_submap
from hal.mapping.slam.surfaces import moved
from hal.readings import Scan

NEIGHBOURHOOD = 160.0  # cells along the links, within which keyframes are assumed consistent
_LEAST_SHIFT, _LEAST_TURN = 0.2, 0.003  # cells and rad: a link's least standard deviation

LINK = np.dtype(
    [
        ("start", np.int64),
        ("end", np.int64),
        ("motion", np.float64, 3),  # the end as seen from the start
        ("information", np.float64, (3, 3)),  # in the start's frame
        ("doubtful", np.bool_),  # may be an outlier, so the optimiser uses a robust kernel
        ("length", np.float64),  # m; infinite if it does not constrain all three directions
    ]
)


class Keyframe(NamedTuple):
    scan: Scan
    mount: Pose
    surfaces: Matrix  # in the body's frame


class Constraint(NamedTuple):
    start: int
    end: int
    motion: Pose
    information: Matrix
    doubtful: bool


class Routes(NamedTuple):
    """The shortest paths along the links from one keyframe."""

    order: Ints  # the keyframes reached, the nearest first
    lengths: Floats  # to every keyframe; infinite if not reached
    arrivals: Ints  # the link by which each is reached


@dataclass(frozen=True, eq=False)
class Graph:
    """An immutable pose graph, which can be passed to a worker without copying."""

    cell: float  # m
    keyframes: tuple[Keyframe, ...] = ()
    poses: Matrix = field(default_factory=lambda: np.empty((0, 3)))
    links: np.ndarray = field(default_factory=lambda: np.empty(0, LINK))

    def pose(self, index: int) -> Pose:
        return Pose(*self.poses[index].tolist())

    def with_keyframe(self, keyframe: Keyframe, pose: Pose) -> "Graph":
        poses = np.vstack([self.poses, pose])
        return replace(self, keyframes=(*self.keyframes, keyframe), poses=poses)

    def with_links(self, links: Sequence[Constraint]) -> "Graph":
        rows = np.array([(*link, self._length(link)) for link in links], LINK)
        # As bytes, since numpy joins records field by field, which is far slower.
        joined = np.concatenate([self.links.view(np.uint8), rows.view(np.uint8)])
        return replace(self, links=joined.view(LINK))

    def link(
        self, start: int, seen: Pose, end: int, information: Matrix, doubtful: bool
    ) -> Constraint:
        """Constrain `end` to be at `seen`. Both `seen` and `information` are in the map frame."""
        origin = self.pose(start)
        turn = rotation(origin.yaw)
        shift = _LEAST_SHIFT * self.cell
        floor = np.diag(np.square([shift, shift, _LEAST_TURN]))
        bounded = np.linalg.solve(np.eye(3) + information @ floor, information)
        return Constraint(start, end, origin.towards(seen), turn.T @ bounded @ turn, doubtful)

    def routes(self, source: int, limit: float = math.inf) -> Routes:
        starts, ends, lengths = self.links["start"], self.links["end"], self.links["length"]
        return Routes(*_dijkstra(starts, ends, lengths, len(self.poses), source, limit))

    def neighbours(self, index: int) -> Ints:
        """The keyframes within `NEIGHBOURHOOD` along the links, starting with this one."""
        return self.routes(index, NEIGHBOURHOOD * self.cell).order

    def submap(self, members: Iterable[int]) -> Submap:
        views = [moved(self.keyframes[i].surfaces, self.pose(i)) for i in members]
        return build_submap(views, self.cell)

    def separation(self, members: Ints, pose: Pose) -> tuple[Floats, Floats]:
        """How far each of these keyframes is from a pose, in metres and in radians."""
        dx, dy, turn = (self.poses[members] - pose).T
        return np.hypot(dx, dy), np.abs((turn + math.pi) % math.tau - math.pi)

    def _length(self, link: Constraint) -> float:
        """A link's length plus a penalty for uncertainty, so that paths prefer accurate links."""
        least = np.linalg.eigvalsh(link.information)[0]
        if link.doubtful and least < 1e-3:
            return math.inf
        return math.hypot(*link.motion[:2]) + self.cell + 1 / math.sqrt(max(least, 1e-9))


def rotation(yaw: float) -> Matrix:
    """The matrix that rotates a small change of x, y and yaw."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


@compiled
def _dijkstra(
    starts: Ints, ends: Ints, spans: Floats, count: int, source: int, limit: float
) -> tuple[Ints, Floats, Ints]:
    # Each link is two directed edges, kept in a linked list for each keyframe.
    heads, chain = np.full(count, -1), np.empty(2 * len(starts), np.int64)
    for half in range(len(chain)):
        leaves = ends[half // 2] if half % 2 else starts[half // 2]
        chain[half], heads[leaves] = heads[leaves], half
    order, lengths, arrivals = np.full(count, -1), np.full(count, np.inf), np.full(count, -1)
    lengths[source], reached = 0.0, 0
    queue = [(0.0, source)]
    while queue:
        length, here = heapq.heappop(queue)
        if length > lengths[here]:
            continue
        order[reached], reached = here, reached + 1
        half = heads[here]
        while half >= 0:
            there = starts[half // 2] if half % 2 else ends[half // 2]
            onward = length + spans[half // 2]
            if onward < min(lengths[there], limit):
                lengths[there], arrivals[there] = onward, half // 2
                heapq.heappush(queue, (onward, there))
            half = chain[half]
    return order[:reached], lengths, arrivals
