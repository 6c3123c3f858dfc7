"""The shortest way along a trail, taking each place where it touches itself as a junction."""

import numpy as np

from hal.compiled import Ints, Matrix
from hal.geometry import arc_lengths, resample


def without_loops(points: Matrix, width: float, same_way_only: bool) -> Matrix:
    """Extra columns are carried along. A car cannot change to a stretch that runs another way."""
    import networkx as nx
    from scipy.spatial import KDTree

    points = resample(points, width / 2)
    along, steps = arc_lengths(points), np.gradient(points[:, :2], axis=0)
    steps /= np.hypot(*steps.T)[:, None] + 1e-12
    first, second = _touching(
        KDTree(points[:, :2]).query_pairs(width / 2, output_type="ndarray"), len(points)
    )
    usable = along[second] - along[first] > 4 * width
    if same_way_only:
        usable &= np.sum(steps[first] * steps[second], axis=1) > 0.95
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(
        (i, i + 1, step) for i, step in enumerate(np.diff(along).tolist())
    )
    # A junction costs a little, or two passes down one corridor would make a zigzag.
    graph.add_weighted_edges_from(
        (a, b, 2 * width)
        for a, b in zip(first[usable].tolist(), second[usable].tolist(), strict=True)
    )
    way: list[int] = nx.shortest_path(graph, 0, len(points) - 1, weight="weight")
    return points[way]


def _touching(pairs: Ints, count: int) -> tuple[Ints, Ints]:
    """For each point, the last along the trail that it touches: no other can be a better cut."""
    last = np.arange(count)
    np.maximum.at(last, pairs.min(axis=1), pairs.max(axis=1))
    return np.arange(count), last
