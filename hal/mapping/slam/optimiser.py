"""Pose-graph optimisation: sparse Gauss-Newton, with a Cauchy kernel on doubtful links."""

import math
from dataclasses import replace

import numpy as np

from hal.compiled import Floats, Matrix
from hal.mapping.slam.graph import Graph

_PLAUSIBLE = 6.0  # the chi-square at which a doubtful link's weight has halved
_CONVERGED = 0.1  # cells
_ITERATIONS = 10


def optimise(graph: Graph, trusted: int = 0) -> Graph:
    """The graph with the poses that best fit its links. The first keyframe stays where it is.

    The last `trusted` links start at full weight, since a new loop closure has a large residual.
    """
    links, poses = graph.links, graph.poses.copy()
    if not len(links):
        return graph
    for iteration in range(_ITERATIONS):
        errors, jacobians = _linearise(poses, links)
        weights = np.where(links["doubtful"], 1 / (1 + _chi_square(errors, links) / _PLAUSIBLE), 1)
        forced = trusted > 0 and iteration < 2
        if forced:
            weights[-trusted:] = 1
        step = _solve(len(poses), links, errors, jacobians, weights)
        poses[1:] += step
        if not forced and np.abs(step[:, :2]).max() < _CONVERGED * graph.cell:
            break
    poses[:, 2] = (poses[:, 2] + math.pi) % math.tau - math.pi
    return replace(graph, poses=poses)


def link_costs(graph: Graph) -> Floats:
    """Each link's term in the cost that `optimise` minimises: its chi-square, while small."""
    squares = _chi_square(_linearise(graph.poses, graph.links)[0], graph.links)
    return np.where(graph.links["doubtful"], _PLAUSIBLE * np.log1p(squares / _PLAUSIBLE), squares)


def _linearise(poses: Matrix, links: np.ndarray) -> tuple[Matrix, np.ndarray]:
    """Each link's residual, and its 3 x 6 Jacobian with respect to the start and end poses."""
    start, end = poses[links["start"]], poses[links["end"]]
    cos, sin = np.cos(start[:, 2]), np.sin(start[:, 2])
    dx, dy, turn = (end - start).T
    x, y = cos * dx + sin * dy, cos * dy - sin * dx
    errors = np.column_stack([x, y, turn]) - links["motion"]
    errors[:, 2] = (errors[:, 2] + math.pi) % math.tau - math.pi
    zero, one = np.zeros_like(x), np.ones_like(x)
    jacobians = [
        [-cos, -sin, y, cos, sin, zero],
        [sin, -cos, -x, -sin, cos, zero],
        [zero, zero, -one, zero, zero, one],
    ]
    return errors, np.ascontiguousarray(np.moveaxis(np.array(jacobians), 2, 0))


def _chi_square(errors: Matrix, links: np.ndarray) -> Floats:
    squares: Floats = np.einsum("ni,nij,nj->n", errors, links["information"], errors)
    return squares


def _solve(
    count: int, links: np.ndarray, errors: Matrix, jacobians: np.ndarray, weights: Floats
) -> Matrix:
    """The Gauss-Newton step for every pose but the first."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import splu

    weighted = jacobians.transpose(0, 2, 1) @ (links["information"] * weights[:, None, None])
    unknowns = 3 * np.column_stack([links["start"], links["end"]]).repeat(3, 1) + [0, 1, 2] * 2
    places = unknowns.repeat(6, 1).ravel(), np.tile(unknowns, 6).ravel()
    hessian = coo_array(((weighted @ jacobians).ravel(), places), (3 * count, 3 * count)).tocsc()
    gradient = np.bincount(unknowns.ravel(), (weighted @ errors[..., None]).ravel(), 3 * count)
    options = {"SymmetricMode": True}
    factors = splu(hessian[3:, 3:], "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    step: Matrix = factors.solve(-gradient[3:]).reshape(-1, 3)
    return step
