"""The slow half of SLAM: one pure job that links new keyframes to old ones and optimises."""

from typing import NamedTuple

import numpy as np

from hal.compiled import Matrix
from hal.mapping.slam.closure import close_loop
from hal.mapping.slam.graph import Constraint, Graph
from hal.mapping.slam.icp import align
from hal.mapping.slam.optimiser import optimise, strain

_TIES = 4  # for each new keyframe
_TIE_REACH = 60.0  # cells
_TIE_SLACK = 3.0  # cells
_TURN_COST = 15.0  # cells a radian, in choosing keyframes that saw the same
_LEAST_OVERLAP = 0.3
_SEARCH_EVERY = 3  # keyframes, when the work has fallen behind
_UNSETTLED = 10.0  # the chi-square of new links that is worth an optimisation


class Refinement(NamedTuple):
    poses: Matrix  # of the keyframes that the job was given
    links: list[Constraint]  # new ones
    loops: int


def refine(graph: Graph, first_new: int, final: bool = False) -> Refinement:
    """Tie the keyframes from `first_new` on to their neighbours, close loops, and optimise."""
    new = range(first_new, len(graph.poses))
    links = [tie for index in new for tie in _ties(graph, index)]
    graph = graph.with_links(links)
    if final or (links and strain(graph)[-len(links) :].sum() > _UNSETTLED):
        graph = optimise(graph)
    loops = 0
    for index in new[::-_SEARCH_EVERY]:
        if closed := close_loop(graph, index):
            graph, link = closed
            links.append(link)
            loops += 1
    return Refinement(graph.poses, links, loops)


def _ties(graph: Graph, index: int) -> list[Constraint]:
    """Match a keyframe to earlier neighbours, one at a time, so that each link stands alone."""
    cell, here = graph.cell, graph.pose(index)
    earlier = graph.neighbours(index)
    earlier = earlier[earlier < index]
    distances, turns = graph.separation(earlier, here)
    ranked = np.argsort(distances + _TURN_COST * cell * turns)
    vague = np.diag([(_TIE_REACH * cell) ** -2, (_TIE_REACH * cell) ** -2, 1.0])
    surfaces, ties = graph.keyframes[index].surfaces, []
    for other in earlier[ranked[distances[ranked] < _TIE_REACH * cell][:_TIES]].tolist():
        match = align(surfaces, graph.submap([other]), here, here, vague, _TIE_SLACK * cell)
        if match.rank and match.overlap > _LEAST_OVERLAP:
            ties.append(graph.link(other, match.pose, index, match.information, doubtful=True))
    return ties
