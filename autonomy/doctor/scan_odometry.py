"""Finds the motion between two scans by ICP, without wheel odometry, which may be wrong."""

import math

import numpy as np
from scipy.spatial import KDTree

from hal.compiled import Matrix
from hal.geometry import Pose

_MAX_POINTS = 150
_HEADINGS = 36  # initial guesses, spread over a full turn
_ITERATIONS = 30
_INLIER_DISTANCE = 0.05  # m
_MIN_INLIERS = 0.5  # as a fraction of the points
_MIN_CONSTRAINT = 0.03  # the least eigenvalue of the normals' covariance for a unique match


def displacement(before: Matrix, after: Matrix, guess: Pose | None = None) -> Pose | None:
    """Returns None if the scans do not match, or the match is ambiguous, as in a corridor.

    With no guess it tries every heading.
    """
    if min(len(before), len(after)) < 30:
        return None
    tree, points = KDTree(before), after[:: math.ceil(len(after) / _MAX_POINTS)]
    near = before[tree.query(before, 5)[1]]
    near -= near.mean(axis=1, keepdims=True)
    normals = np.linalg.eigh(near.transpose(0, 2, 1) @ near)[1][:, :, 0]
    best, best_score, best_normals = None, _MIN_INLIERS, normals
    headings = np.linspace(-math.pi, math.pi, _HEADINGS, endpoint=False).tolist()
    for pose in [guess] if guess else [Pose(yaw=yaw) for yaw in headings]:
        for tolerance in np.geomspace(1.0, _INLIER_DISTANCE, _ITERATIONS):
            moved = pose.to_parent(points)
            gaps, matches = tree.query(moved)
            facing = normals[matches]
            errors = np.sum((before[matches] - moved) * facing, axis=1)
            levers = moved[:, 0] * facing[:, 1] - moved[:, 1] * facing[:, 0]
            inliers = (abs(errors) < tolerance) & (gaps < 4 * tolerance)
            jacobian = np.column_stack([facing, levers])[inliers]
            hessian = jacobian.T @ jacobian + 0.1 * np.eye(3)
            step = np.linalg.solve(hessian, jacobian.T @ errors[inliers])
            pose = Pose(*step.tolist()).compose(pose)
        score = float(inliers.mean()) - 0.02 * abs(pose.yaw)  # a symmetric room fits reversed too
        if score > best_score:
            best, best_score, best_normals = pose, score, facing[inliers]
    constraint = np.linalg.eigvalsh(best_normals.T @ best_normals / len(best_normals))[0]
    return best if constraint > _MIN_CONSTRAINT else None
