"""Hybrid A*: routes made of motion primitives that the base can drive, checked by footprint."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from behaviors.planning.dubins import turn_straight_turn
from hal.compiled import FloatGrid, Floats, Matrix, compiled, inner
from hal.geometry import Pose, advance, wrapped
from hal.mapping.distance import sample, value_at

_HEADINGS = 48
_HEURISTIC_WEIGHT = 1.3  # routes are a little longer, but are found much sooner
_REVERSING = 2.5  # times the cost of going forward
_X, _Y, _YAW, _GEAR, _CURVATURE, _SPENT, _PARENT = range(7)


class Lattice(NamedTuple):
    """The search problem. Lengths and poses are in cells, except for `clearance` and the gaps."""

    clearance: FloatGrid
    to_go: FloatGrid  # the cost of the best path to the goal, ignoring heading
    outline: Matrix
    radius: float  # of the circle round the outline
    cell: float  # m
    min_gap: float  # m
    free_gap: float  # m: a larger gap has no extra cost
    turning_radius: float
    step: float
    spins: bool
    reverses: bool
    max_nodes: int


@compiled
def search(lattice: Lattice, start: Pose, gear: float, goal: Pose, tolerance: float) -> Matrix:
    """Rows of x, y, yaw and the arriving gear (1, -1, or 0 for a spin). Empty on failure.

    A goal whose yaw is NaN may be reached on any heading.
    """
    nodes = np.empty((lattice.max_nodes + 16, 7))
    _fill(nodes[0], (start.x, start.y, start.yaw, gear, 0.0, 0.0, -1.0))
    count, queue, visited = 1, [(0.0, 0)], {_bin(lattice, nodes[0]): 0.0}
    best, best_node, best_shot = np.inf, -1, np.empty((0, 4))
    next_shot = 0
    while queue and count < lattice.max_nodes and queue[0][0] < best:
        index = heapq.heappop(queue)[1]
        node = nodes[index]
        if node[_SPENT] > visited[_bin(lattice, node)]:
            continue
        distance = math.hypot(goal.x - node[_X], goal.y - node[_Y])
        if distance < tolerance and not abs(wrapped(goal.yaw - node[_YAW])) > 0.05:
            best, best_node, best_shot = node[_SPENT], index, np.empty((0, 4))
            break
        if (next_shot := next_shot - 1) < 0:
            # Analytic expansions from far away are slow and seldom clear, so they are tried less.
            next_shot = int(distance / lattice.turning_radius)
            cost, shot = _try_dubins(lattice, node, goal, best - node[_SPENT])
            if node[_SPENT] + cost < best:
                best, best_node, best_shot = node[_SPENT] + cost, index, shot
        for move in range(12 if lattice.spins else 10):
            child = nodes[count]
            if _extend(lattice, node, move, child):
                key, left = _bin(lattice, child), value_at(lattice.to_go, child[_X], child[_Y])
                if left < np.inf and (key not in visited or child[_SPENT] < visited[key]):
                    visited[key], child[_PARENT] = child[_SPENT], index
                    heapq.heappush(queue, (child[_SPENT] + _HEURISTIC_WEIGHT * left, count))
                    count += 1
    return _backtrack(nodes, best_node, best_shot)


@inner
def _backtrack(nodes: Matrix, last: int, shot: Matrix) -> Matrix:
    depth, index = 0, last
    while index >= 0:
        depth, index = depth + 1, int(nodes[index, _PARENT])
    poses = np.empty((depth + len(shot), 4))
    for row in range(depth - 1, -1, -1):
        _fill(poses[row], nodes[last, :4])
        last = int(nodes[last, _PARENT])
    for row in range(len(shot)):
        _fill(poses[depth + row], shot[row])
    return poses


@inner
def _fill(row: Floats, values: Floats | tuple[float, ...]) -> None:
    """Copy values into a row. numba would take seconds to compile a slice assignment."""
    for column in range(len(values)):
        row[column] = values[column]


@inner
def _bin(lattice: Lattice, node: Floats) -> int:
    side = lattice.step / 1.5
    heading = int(node[_YAW] / math.tau % 1.0 * _HEADINGS + 0.5) % _HEADINGS
    place = (math.floor(node[_X] / side) << 20) + math.floor(node[_Y] / side)
    return int((place * _HEADINGS + heading) * 2 + (node[_GEAR] < 0))


@inner
def _extend(lattice: Lattice, node: Floats, move: int, child: Floats) -> bool:
    """Moves 0 to 4 are arcs forward, 5 to 9 arcs in reverse, and 10 and 11 spins."""
    gear, curvature = (1.0, -1.0, 0.0)[move // 5], (move % 5 - 2) / 2 / lattice.turning_radius
    if gear < 0 and not lattice.reverses:
        return False
    length, turn = gear * lattice.step, gear * lattice.step * curvature
    if gear == 0:
        curvature, turn = 0.0, (2 * move - 21) * math.tau / _HEADINGS
    x, y, yaw, cost = node[_X], node[_Y], node[_YAW], 0.0
    for _ in range(2):
        x, y, yaw = advance(x, y, yaw, length, turn, 0.5)
        cost += _weight(lattice, x, y, yaw, gear) * (abs(length) or abs(turn) * lattice.radius) / 2
    cost += lattice.step * 0.2 * abs(curvature - node[_CURVATURE]) * lattice.turning_radius
    spent = node[_SPENT] + cost + _gear_cost(lattice, node, gear)
    _fill(child, (x, y, yaw, gear, curvature, spent))
    return bool(cost < np.inf)


@inner
def _gear_cost(lattice: Lattice, node: Floats, gear: float) -> float:
    """The cost of stopping to change gear. A robot that starts at rest is in no gear: NaN."""
    return lattice.radius if abs(gear - node[_GEAR]) > 0 else 0.0


@inner
def _weight(lattice: Lattice, x: float, y: float, yaw: float, gear: float) -> float:
    """The cost of a cell of travel at a pose; inf where the footprint does not fit."""
    room = footprint_gap(lattice, x, y, yaw)
    if room < lattice.min_gap:
        return np.inf
    closeness = (lattice.free_gap - room) / (lattice.free_gap - lattice.min_gap)
    return (_REVERSING if gear < 0 else 1.0) + 2 * closeness**2


@compiled
def footprint_gap(lattice: Lattice, x: float, y: float, yaw: float) -> float:
    """The footprint's clearance in metres, capped at `free_gap`."""
    least = lattice.free_gap
    if sample(lattice.clearance, x, y) - lattice.radius * lattice.cell < least:
        cos, sin = math.cos(yaw), math.sin(yaw)
        for i in range(len(lattice.outline)):
            ahead, left = lattice.outline[i, 0], lattice.outline[i, 1]
            at_x, at_y = x + cos * ahead - sin * left, y + sin * ahead + cos * left
            least = min(least, sample(lattice.clearance, at_x, at_y))
    return least


@inner
def _try_dubins(lattice: Lattice, node: Floats, goal: Pose, to_beat: float) -> tuple[float, Matrix]:
    """The cheapest clear Dubins curve from a node to the goal, in either gear."""
    cheapest, found = np.inf, np.empty((0, 4))
    dx, dy, radius = goal.x - node[_X], goal.y - node[_Y], lattice.turning_radius
    for gear in (1.0, -1.0):
        cos, sin = gear * math.cos(node[_YAW]), gear * math.sin(node[_YAW])
        x, y, free = cos * dx + sin * dy, cos * dy - sin * dx, math.isnan(goal.yaw)
        yaw = 0.0 if free else goal.yaw - node[_YAW]
        for first, last in ((1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0)):
            if (free and first != last) or (gear < 0 and not lattice.reverses):
                continue
            lengths = turn_straight_turn(x, y, yaw, radius, first, 0.0 if free else last)
            shift = _gear_cost(lattice, node, gear)
            if shift + sum(lengths) * (_REVERSING if gear < 0 else 1.0) < min(cheapest, to_beat):
                curvatures = first / radius, 0.0, last / radius
                cost, poses = _walk(lattice, node, gear, lengths, curvatures)
                if shift + cost < cheapest:
                    cheapest, found = shift + cost, poses
    return cheapest, found


@inner
def _walk(
    lattice: Lattice,
    node: Floats,
    gear: float,
    lengths: tuple[float, float, float],
    curvatures: tuple[float, float, float],
) -> tuple[float, Matrix]:
    poses = np.empty((int(2 * sum(lengths) / lattice.step) + 3, 4))
    x, y, yaw, cost, count = node[_X], node[_Y], node[_YAW], 0.0, 0
    for part in range(3):
        steps = math.ceil(2 * lengths[part] / lattice.step)
        for _ in range(steps):
            x, y, yaw = advance(x, y, yaw, gear, curvatures[part], lengths[part] / steps)
            cost += _weight(lattice, x, y, yaw, gear) * lengths[part] / steps
            if cost == np.inf:
                return cost, poses[:0]
            _fill(poses[count], (x, y, yaw, gear))
            count += 1
    return cost, poses[:count]
