"""A particle filter for global localisation in a prior map. Each update is a pure function.

Each particle hill-climbs to the best fit near it, so a few hundred cover every likely pose. All
are weighted on the last few scans, so that new particles compete fairly with older ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hal.compiled import Flags, Floats, Matrix
from hal.geometry import Pose
from hal.mapping.localisation.likelihood_field import LikelihoodField

# Lengths are in multiples of `LikelihoodField.tolerance`.
_DENSITY = 3.0  # new particles for each square tolerance of free space
_MAX_SAMPLES, _HINT_SAMPLES = 1_500_000, 20_000
_CANDIDATES, _SURVIVORS, _RECHECKED = 1500, 200, 20
_COARSE_STRIDE = 3  # the first, coarse selection uses every third beam
_WIDE, _NARROW = 4.0, 1.5
_BIN = 1.5, 0.08  # tolerances and rad within which particles are merged
_DISTINCT = 5.0, 0.3  # tolerances and rad beyond which particles are different hypotheses
_MOTION_NOISE = 0.05  # as a fraction of the step
_EVIDENCE = 30.0  # the log-likelihood ratio of a scan that fits perfectly to one that scores zero
_HINT_WEIGHT = 3.0  # log-likelihood
HINT_SPREAD = 8.0, 0.4  # tolerances and rad, one standard deviation


class Observation(NamedTuple):
    travelled: Pose  # the robot's dead-reckoned pose
    beams: Matrix


class Belief(NamedTuple):
    particles: Matrix  # the most likely first
    travelled: Pose  # the dead-reckoned pose of the particles' observation
    score: float  # of the most likely particle, from -1 to 1
    lead: float  # its log-likelihood minus that of the best other hypothesis
    near_hint: bool

    def pose_at(self, travelled: Pose) -> Pose:
        return Pose(*self.particles[0].tolist()).compose(self.travelled.towards(travelled))

    def rivals_of(self, pose: Pose, travelled: Pose, tolerance: float) -> Matrix:
        """The particles, advanced to `travelled`, that are different hypotheses from `pose`."""
        moved = _composed(self.particles, self.travelled.towards(travelled))
        return moved[_differ(moved, pose, tolerance)]


def update_belief(
    field: LikelihoodField,
    belief: Belief | None,
    history: Sequence[Observation],
    hint: Pose | None,
    everywhere: bool,
    seed: int,
) -> Belief:
    """Advance the particles to the last observation, add new ones, and keep the best."""
    random, (travelled, beams) = np.random.default_rng(seed), history[-1]
    unit = field.tolerance
    spread = np.array([HINT_SPREAD[0] * unit, HINT_SPREAD[0] * unit, HINT_SPREAD[1]])
    groups = []
    if belief:
        step = belief.travelled.towards(travelled)
        noise = _MOTION_NOISE * np.array([math.hypot(step.x, step.y)] * 2 + [abs(step.yaw)])
        moved = _composed(belief.particles, step)
        groups += [moved, random.normal(moved, noise)]
    if hint:
        near = random.normal(hint, spread, (_HINT_SAMPLES, 3))
        groups += [np.array([hint]), _best_fits(field, near, beams, _CANDIDATES // 5)]
    if everywhere:
        count = min(math.ceil(_DENSITY * field.area / unit**2), _MAX_SAMPLES)
        groups.append(_best_fits(field, field.sample_poses(count, random), beams, _CANDIDATES))
    particles = field.climb(np.vstack(groups), beams, _NARROW * unit)

    fits, scores = np.mean([_scores(field, particles, travelled, seen) for seen in history], axis=0)
    gain = _EVIDENCE * math.sqrt(len(history))  # scans overlap, so each counts for less
    weights = gain * scores
    from_hint = np.sum((_offsets(particles, hint) / spread) ** 2, axis=1) if hint else None
    if from_hint is not None:
        weights += _HINT_WEIGHT * np.exp(-from_hint / 2)

    order = np.argsort(-weights, kind="stable")
    bins = np.floor(particles[order] / (_BIN[0] * unit, _BIN[0] * unit, _BIN[1]))
    order = order[np.sort(np.unique(bins, axis=0, return_index=True)[1])[:_SURVIVORS]]
    best = order[0]
    rivals = _differ(particles, Pose(*particles[best]), unit)
    lead = weights[best] - weights.max(where=rivals, initial=0.0)
    if rivals.any():  # refit, since odometry drift may have penalised only the other hypotheses
        rows = np.r_[best, np.flatnonzero(rivals)[np.argsort(-weights[rivals])[:_RECHECKED]]]
        refitted = [_scores(field, particles[rows], travelled, seen, True)[1] for seen in history]
        corrected = weights[rows] + gain * (np.mean(refitted, axis=0) - scores[rows])
        lead = min(lead, corrected[0] - corrected[1:].max())
    near_hint = from_hint is not None and bool(from_hint[best] < 3**2)
    return Belief(particles[order], travelled, float(fits[best]), float(lead), near_hint)


def _best_fits(field: LikelihoodField, poses: Matrix, beams: Matrix, count: int) -> Matrix:
    few, width = beams[::_COARSE_STRIDE], _WIDE * field.tolerance
    best = np.argsort(-field.fit_scores(poses, few, width), kind="stable")[: 4 * count]
    climbed = field.climb(poses[best], few, width)
    return climbed[np.argsort(-field.fit_scores(climbed, beams, width / 2), kind="stable")[:count]]


def _scores(
    field: LikelihoodField, poses: Matrix, travelled: Pose, seen: Observation, refit: bool = False
) -> tuple[Floats, Floats]:
    poses = _composed(poses, travelled.towards(seen.travelled))
    if refit:
        poses = field.climb(poses, seen.beams, _NARROW * field.tolerance)
    return field.scores(poses, seen.beams)


def _differ(poses: Matrix, other: Pose, tolerance: float) -> Flags:
    dx, dy, turn = _offsets(poses, other).T
    return np.asarray((np.hypot(dx, dy) > _DISTINCT[0] * tolerance) | (np.abs(turn) > _DISTINCT[1]))


def _composed(poses: Matrix, step: Pose) -> Matrix:
    cos, sin = np.cos(poses[:, 2]), np.sin(poses[:, 2])
    turn = np.full(len(poses), step.yaw)
    across, up = cos * step.x - sin * step.y, sin * step.x + cos * step.y
    return np.asarray(poses + np.column_stack([across, up, turn]))


def _offsets(poses: Matrix, other: Pose) -> Matrix:
    offsets: Matrix = poses - other
    offsets[:, 2] = (offsets[:, 2] + math.pi) % math.tau - math.pi
    return offsets
