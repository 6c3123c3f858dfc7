"""The SLAM back end: a pure function that links new keyframes to old ones and optimises."""

from typing import NamedTuple

import numpy as np

from hal.compiled import Matrix
from hal.mapping.slam.closure import close_loop
from hal.mapping.slam.graph import Constraint, Graph
from hal.mapping.slam.icp import align
from hal.mapping.slam.optimiser import link_costs, optimise

_NEIGHBOURS = 4  # neighbour constraints for each new keyframe
_REACH = 60.0  # cells
_SLACK = 3.0  # cells
_TURN_COST = 15.0  # cells per radian, when ranking keyframes by similarity of view
_LEAST_OVERLAP = 0.3
_SEARCH_EVERY = 3  # keyframes between loop searches, when a job has several
_OPTIMISE_ABOVE = 10.0  # the chi-square of new constraints that triggers an optimisation


class Refinement(NamedTuple):
    poses: Matrix  # of the keyframes that the job was given
    links: list[Constraint]  # new ones
    loops: int


def refine(graph: Graph, first_new: int, final: bool = False) -> Refinement:
    """Link the keyframes from `first_new` on to their neighbours, close loops, and optimise."""
    new = range(first_new, len(graph.poses))
    links = [link for index in new for link in _neighbour_links(graph, index)]
    graph = graph.with_links(links)
    if final or (links and link_costs(graph)[-len(links) :].sum() > _OPTIMISE_ABOVE):
        graph = optimise(graph)
    loops = 0
    for index in new[::-_SEARCH_EVERY]:
        if closed := close_loop(graph, index):
            graph, link = closed
            links.append(link)
            loops += 1
    return Refinement(graph.poses, links, loops)


def _neighbour_links(graph: Graph, index: int) -> list[Constraint]:
    """Match a keyframe to each earlier neighbour separately, so the constraints are independent."""
    cell, here = graph.cell, graph.pose(index)
    earlier = graph.neighbours(index)
    earlier = earlier[earlier < index]
    distances, turns = graph.separation(earlier, here)
    ranked = np.argsort(distances + _TURN_COST * cell * turns)
    prior = np.diag([(_REACH * cell) ** -2, (_REACH * cell) ** -2, 1.0])
    surfaces, links = graph.keyframes[index].surfaces, []
    for other in earlier[ranked[distances[ranked] < _REACH * cell][:_NEIGHBOURS]].tolist():
        match = align(surfaces, graph.submap([other]), here, here, prior, _SLACK * cell)
        if match.rank and match.overlap > _LEAST_OVERLAP:
            links.append(graph.link(other, match.pose, index, match.information, doubtful=True))
    return links
