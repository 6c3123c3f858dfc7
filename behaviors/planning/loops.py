"""Removes loops from a trail, by treating each place where it meets itself as a junction."""

from itertools import pairwise

import numpy as np

from hal.compiled import Ints, Matrix
from hal.geometry import arc_lengths, resample


def without_loops(points: Matrix, width: float, same_way_only: bool) -> Matrix:
    """Extra columns are kept. A car needs `same_way_only`: cuts must keep the heading."""
    import networkx as nx

    points = resample(points, width / 2)
    along, steps = arc_lengths(points), np.gradient(points[:, :2], axis=0)
    steps /= np.hypot(*steps.T)[:, None] + 1e-12
    onward = _last_touched(points[:, :2], width / 2)
    usable = along[onward] - along > 4 * width
    if same_way_only:
        usable &= np.sum(steps * steps[onward], axis=1) > 0.95
    cuts = dict(zip(np.flatnonzero(usable).tolist(), onward[usable].tolist(), strict=True))
    junctions = sorted({0, len(points) - 1, *cuts, *cuts.values()})

    graph = nx.DiGraph()
    # A cut has a small cost, because otherwise two passes along a corridor would zigzag.
    graph.add_edges_from(cuts.items(), weight=2 * width, cut=True)
    for first, last in pairwise(junctions):
        if cuts.get(first) != last:
            graph.add_edge(first, last, weight=along[last] - along[first], cut=False)
    way = nx.shortest_path(graph, 0, len(points) - 1, weight="weight")
    stretches = (points[b if graph[a][b]["cut"] else a + 1 : b + 1] for a, b in pairwise(way))
    return np.vstack([points[0], *stretches])


def _last_touched(points: Matrix, reach: float) -> Ints:
    """For each point, the last point of the trail within reach, which is its best cut.

    Only the last pass through each small square counts, so repeated laps do not slow the query.
    """
    from scipy.spatial import KDTree

    squares = np.floor(points / (reach / 2)) @ np.array([1, 1j])
    latest = len(points) - 1 - np.unique(squares[::-1], return_index=True)[1]
    found = KDTree(points[latest]).query(points, k=16, distance_upper_bound=reach)[1]
    last: Ints = np.maximum(np.append(latest, 0)[found].max(axis=1), np.arange(len(points)))
    return last
