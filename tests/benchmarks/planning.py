"""go_to's grid search beside three peers, all on the same weighted grids and queries."""

import math

import networkx as nx
import numpy as np
import pyastar2d
from skimage.graph import MCP_Geometric

from behaviors.planning.costmap import Costmap
from behaviors.planning.grid_search import cheapest_path
from hal.mapping.map_files import load_map
from tests.benchmarks.marks import Mark, timed
from tests.conftest import DATA

MAPS = "8room_000", "maze512-32-9", "Berlin_0_512", "Berlin_0_1024"
QUERIES = 12  # a map, spread evenly from the shortest to the longest


def as_graph(cost):
    """With the planner's own rule, which cuts no corner. Building it is not timed."""
    graph, number = nx.Graph(), np.arange(cost.size).reshape(cost.shape)
    here, right, below, across = np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, :-1], np.s_[1:, 1:]
    square = np.isfinite(cost[here] + cost[right] + cost[below] + cost[across])
    for first, second, length, allowed in [
        (np.s_[:, :-1], np.s_[:, 1:], 1, True),
        (np.s_[:-1], np.s_[1:], 1, True),
        (here, across, math.sqrt(2), square),
        (right, below, math.sqrt(2), square),
    ]:
        weight = length * (cost[first] + cost[second]) / 2
        edges = np.isfinite(weight) & allowed
        columns = number[first][edges], number[second][edges], weight[edges]
        graph.add_weighted_edges_from(zip(*(column.tolist() for column in columns), strict=True))
    return graph


def planners(cost):
    graph, width = as_graph(cost), cost.shape[1]

    def octile(one, other):
        rows, columns = abs(one // width - other // width), abs(one % width - other % width)
        return max(rows, columns) + (math.sqrt(2) - 1) * min(rows, columns)

    def by_scikit_image(start, goal):
        search = MCP_Geometric(cost)
        search.find_costs([start], [goal])
        return search.traceback(goal)

    return {
        "ours": lambda start, goal: cheapest_path(cost, start, goal),
        "pyastar2d": lambda start, goal: pyastar2d.astar_path(
            cost, start, goal, allow_diagonal=True
        ),
        "scikit-image": by_scikit_image,
        "networkx": lambda a, b: nx.astar_path(
            graph, a[0] * width + a[1], b[0] * width + b[1], octile
        ),
    }


def measure():
    totals = {}
    for name in MAPS:
        grid = load_map(DATA / "movingai" / f"{name}.map")
        rows = np.loadtxt(
            DATA / "movingai" / f"{name}.map.scen", int, skiprows=1, usecols=(5, 4, 7, 6)
        )
        queries = rows[np.linspace(0, len(rows) - 1, QUERIES).astype(int)].tolist()
        for peer, plan in planners(Costmap.build(grid, radius=0.0, comfort=3.0).cost).items():
            for query in queries:
                ends = tuple(query[:2]), tuple(query[2:])
                took = timed(lambda: plan(*ends), 3 if peer in ("ours", "pyastar2d") else 1)  # noqa: B023
                totals[peer] = totals.get(peer, 0.0) + took
    ms = {peer: 1e3 * total / len(MAPS) / QUERIES for peer, total in totals.items()}
    ours = ms.pop("ours")
    for peer, mark in (("pyastar2d", None), ("scikit-image", 10), ("networkx", 30)):
        row = f"{ours:.1f} ms", f"{peer}, {ms[peer]:.1f} ms"
        if mark:
            yield Mark("Grid planning, times faster", *row, ms[peer] / ours, at_least=mark)
        else:
            yield Mark("Grid planning, times slower", *row, ours / ms[peer], at_most=2)
