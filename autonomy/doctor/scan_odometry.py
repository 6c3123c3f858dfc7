"""How the robot moved between two scans, with no help from the wheels, which may be wrong."""

import math

import numpy as np
from scipy.spatial import KDTree

from hal.compiled import Matrix
from hal.geometry import Pose

_MOST_POINTS = 150
_TURNS = 36  # starting guesses, all round
_ROUNDS = 30
_FITS = 0.05  # m
_LEAST_FITTING = 0.5  # as a share of the points
_LEAST_GRIP = 0.03  # the share of the surfaces that must face the least-faced way


def displacement(before: Matrix, after: Matrix, guess: Pose | None = None) -> Pose | None:
    """None if the scans do not match, or would match anywhere, as along a corridor.

    With no guess it tries every heading.
    """
    if min(len(before), len(after)) < 30:
        return None
    tree, points = KDTree(before), after[:: math.ceil(len(after) / _MOST_POINTS)]
    near = before[tree.query(before, 5)[1]]
    near -= near.mean(axis=1, keepdims=True)
    normals = np.linalg.eigh(near.transpose(0, 2, 1) @ near)[1][:, :, 0]
    best, best_score, best_normals = None, _LEAST_FITTING, normals
    headings = np.linspace(-math.pi, math.pi, _TURNS, endpoint=False).tolist()
    for pose in [guess] if guess else [Pose(yaw=yaw) for yaw in headings]:
        for tolerance in np.geomspace(1.0, _FITS, _ROUNDS):
            moved = pose.to_parent(points)
            gaps, partners = tree.query(moved)
            facing = normals[partners]
            errors = np.sum((before[partners] - moved) * facing, axis=1)
            levers = moved[:, 0] * facing[:, 1] - moved[:, 1] * facing[:, 0]
            fits = (abs(errors) < tolerance) & (gaps < 4 * tolerance)
            slopes = np.column_stack([facing, levers])[fits]
            step = np.linalg.solve(slopes.T @ slopes + 0.1 * np.eye(3), slopes.T @ errors[fits])
            pose = Pose(*step.tolist()).compose(pose)
        score = float(fits.mean()) - 0.02 * abs(pose.yaw)  # a plain room matches turned about too
        if score > best_score:
            best, best_score, best_normals = pose, score, facing[fits]
    grip = np.linalg.eigvalsh(best_normals.T @ best_normals / len(best_normals))[0]
    return best if grip > _LEAST_GRIP else None
