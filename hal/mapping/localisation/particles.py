"""A particle filter that finds the robot in a prior map. One round is one pure job.

Each particle climbs to the best fit near it, so a few hundred cover every likely place. They are
weighed against the last several views, so that fresh ones compete fairly with the survivors.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hal.compiled import Flags, Floats, Matrix
from hal.geometry import Pose
from hal.mapping.localisation.likelihood_field import LikelihoodField

# Lengths are in the field's tolerances.
_DENSITY = 3.0  # fresh particles for each square tolerance of free space
_MOST_FRESH, _NEAR_HINT = 1_500_000, 20_000
_CLIMBERS, _SURVIVORS, _CHALLENGERS = 1500, 200, 20
_ROUGH_BEAMS = 3  # every third will do for the first sifting
_WIDE, _NARROW = 4.0, 1.5
_ALIKE = 1.5, 0.08  # tolerances and rad within which particles are one
_RIVAL = 5.0, 0.3  # and beyond which they are different answers
_MOTION_NOISE = 0.05  # a share of the step
_EVIDENCE = 30.0  # the log-likelihood of a view that fits wholly, beside one that does not
_HINT_WORTH = 3.0  # log-likelihood
HINT_SPREAD = 8.0, 0.4  # tolerances and rad, one standard deviation


class Observation(NamedTuple):
    travelled: Pose  # where the robot was, by its own reckoning
    beams: Matrix


class Belief(NamedTuple):
    particles: Matrix  # the likeliest first
    travelled: Pose  # as in the glimpse that they belong to
    score: float  # of the likeliest, from -1 to 1
    lead: float  # its log-likelihood over that of the best different answer
    near_hint: bool

    def pose_at(self, travelled: Pose) -> Pose:
        return Pose(*self.particles[0].tolist()).compose(self.travelled.towards(travelled))

    def rivals_of(self, pose: Pose, travelled: Pose, tolerance: float) -> Matrix:
        """The particles, moved on to `travelled`, that are different answers from `pose`."""
        moved = _composed(self.particles, self.travelled.towards(travelled))
        return moved[_differ(moved, pose, tolerance)]


def update_belief(
    field: LikelihoodField,
    belief: Belief | None,
    glimpses: Sequence[Observation],
    hint: Pose | None,
    everywhere: bool,
    seed: int,
) -> Belief:
    """Move the particles to the last glimpse, add fresh ones, weigh them all and keep the best."""
    random, (travelled, beams) = np.random.default_rng(seed), glimpses[-1]
    unit = field.tolerance
    spread = np.array([HINT_SPREAD[0] * unit, HINT_SPREAD[0] * unit, HINT_SPREAD[1]])
    groups = []
    if belief:
        step = belief.travelled.towards(travelled)
        noise = _MOTION_NOISE * np.array([math.hypot(step.x, step.y)] * 2 + [abs(step.yaw)])
        moved = _composed(belief.particles, step)
        groups += [moved, random.normal(moved, noise)]
    if hint:
        near = random.normal(hint, spread, (_NEAR_HINT, 3))
        groups += [np.array([hint]), _sifted(field, near, beams, _CLIMBERS // 5)]
    if everywhere:
        count = min(math.ceil(_DENSITY * field.area / unit**2), _MOST_FRESH)
        groups.append(_sifted(field, field.scatter(count, random), beams, _CLIMBERS))
    particles = field.climb(np.vstack(groups), beams, _NARROW * unit)

    fits, scores = np.mean([_scores(field, particles, travelled, g) for g in glimpses], axis=0)
    worth = _EVIDENCE * math.sqrt(len(glimpses))  # views overlap, so count for less
    weights = worth * scores
    strays = np.sum((_offsets(particles, hint) / spread) ** 2, axis=1) if hint else None
    if strays is not None:
        weights += _HINT_WORTH * np.exp(-strays / 2)

    order = np.argsort(-weights, kind="stable")
    bins = np.floor(particles[order] / (_ALIKE[0] * unit, _ALIKE[0] * unit, _ALIKE[1]))
    order = order[np.sort(np.unique(bins, axis=0, return_index=True)[1])[:_SURVIVORS]]
    best = order[0]
    rivals = _differ(particles, Pose(*particles[best]), unit)
    lead = weights[best] - weights.max(where=rivals, initial=0.0)
    if rivals.any():  # odometry's drift may have spoilt a twin's older views, and not the best's
        rows = np.r_[best, np.flatnonzero(rivals)[np.argsort(-weights[rivals])[:_CHALLENGERS]]]
        refitted = [_scores(field, particles[rows], travelled, g, True)[1] for g in glimpses]
        forgiven = weights[rows] + worth * (np.mean(refitted, axis=0) - scores[rows])
        lead = min(lead, forgiven[0] - forgiven[1:].max())
    near_hint = strays is not None and bool(strays[best] < 3**2)
    return Belief(particles[order], travelled, float(fits[best]), float(lead), near_hint)


def _sifted(field: LikelihoodField, poses: Matrix, beams: Matrix, count: int) -> Matrix:
    few, width = beams[::_ROUGH_BEAMS], _WIDE * field.tolerance
    best = np.argsort(-field.nearness(poses, few, width), kind="stable")[: 4 * count]
    climbed = field.climb(poses[best], few, width)
    return climbed[np.argsort(-field.nearness(climbed, beams, width / 2), kind="stable")[:count]]


def _scores(
    field: LikelihoodField,
    particles: Matrix,
    travelled: Pose,
    seen: Observation,
    refit: bool = False,
) -> tuple[Floats, Floats]:
    poses = _composed(particles, travelled.towards(seen.travelled))
    if refit:
        poses = field.climb(poses, seen.beams, _NARROW * field.tolerance)
    return field.scores(poses, seen.beams)


def _differ(poses: Matrix, other: Pose, tolerance: float) -> Flags:
    dx, dy, turn = _offsets(poses, other).T
    return np.asarray((np.hypot(dx, dy) > _RIVAL[0] * tolerance) | (np.abs(turn) > _RIVAL[1]))


def _composed(poses: Matrix, step: Pose) -> Matrix:
    cos, sin = np.cos(poses[:, 2]), np.sin(poses[:, 2])
    turn = np.full(len(poses), step.yaw)
    across, up = cos * step.x - sin * step.y, sin * step.x + cos * step.y
    return np.asarray(poses + np.column_stack([across, up, turn]))


def _offsets(poses: Matrix, other: Pose) -> Matrix:
    offsets: Matrix = poses - other
    offsets[:, 2] = (offsets[:, 2] + math.pi) % math.tau - math.pi
    return offsets
