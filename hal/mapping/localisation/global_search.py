"""Global localisation: schedules the particle filter's rounds, and evaluates their results."""

import math
from collections import deque
from functools import partial

from hal.geometry import Pose
from hal.mapping.localisation.likelihood_field import FAIR, GOOD, LikelihoodField
from hal.mapping.localisation.particles import Belief, Observation, update_belief
from hal.worker import Job, Worker

_SURE = 6.0  # the lead in log-likelihood that ends a search
_VIEWS = 8
_NEW_VIEW = 4.0, 0.5  # tolerances and rad
_NEAR_TAKES, _SEARCH_TAKES = 0.1, 0.5  # s, in lock-step
_EAGER_ROUNDS = 3  # the first rounds, which all sample the whole map
_LONGEST_GAP = 12  # the gap between later whole-map rounds grows to this many
_IDLE_SCANS = 20  # between rounds, while the view stays the same


class GlobalSearch:
    """Runs the particle filter on the worker, one round at a time."""

    def __init__(
        self, field: LikelihoodField, worker: Worker, hint: Pose | None, travelled: Pose
    ) -> None:
        self.rounds = 0
        self._field, self._worker = field, worker
        self._hint = hint and hint.compose(travelled.inverse())
        self._views: deque[Observation] = deque(maxlen=_VIEWS)
        self._belief: Belief | None = None
        self._job: Job[Belief] | None = None
        self._global_rounds, self._last_global, self._idle = 0, -1, 0

    @property
    def thorough(self) -> bool:
        """Whether the whole map has been sampled often enough to have found every good fit."""
        return self._global_rounds >= _EAGER_ROUNDS and not self._job

    @property
    def sure(self) -> bool:
        """Whether the last round's best pose can be accepted."""
        belief = self._belief
        if belief and belief.near_hint and belief.score > GOOD:
            return True
        # Sampling may miss the true pose, or resampling may drop it. A look-alike would then have
        # no rival, so a lead counts only just after the second or a later whole-map round.
        return self._leads and self._global_rounds > 1 and self._last_global == self.rounds - 1

    def update(self, view: Observation) -> Belief | None:
        """Return the new belief when a round has just ended, and otherwise None."""
        if self._job and self._job.ready:
            self._belief, self._job, self.rounds = self._job.result(), None, self.rounds + 1
            return self._belief
        if not self._job:
            self._idle += 1
            urgent = self._global_rounds < _EAGER_ROUNDS or self._leads
            if urgent or self._idle > _IDLE_SCANS or not self._alike(self._views[-1], view):
                self._begin_round(view, urgent)
        return None

    @property
    def _leads(self) -> bool:
        return bool(self._belief and self._belief.lead > _SURE and self._belief.score > FAIR)

    def _begin_round(self, view: Observation, urgent: bool) -> None:
        if len(self._views) > 1 and self._alike(self._views[-2], self._views[-1]):
            self._views.pop()
        if len(self._views) == 1 and self._alike(self._views[0], view):
            self._views.pop()
        self._views.append(view)
        hint = self._hint and self._hint.compose(view.travelled)
        due = urgent or self.rounds - self._last_global > min(self._global_rounds, _LONGEST_GAP)
        everywhere = due and (self.rounds > 0 or hint is None)
        if everywhere:
            self._global_rounds, self._last_global = self._global_rounds + 1, self.rounds
        arguments = self._belief, tuple(self._views), hint, everywhere, self.rounds
        takes = _SEARCH_TAKES if self.rounds or everywhere else _NEAR_TAKES
        self._job = self._worker.submit(partial(update_belief, self._field, *arguments), takes)
        self._idle = 0

    def _alike(self, one: Observation, other: Observation) -> bool:
        x, y, turn = one.travelled.towards(other.travelled)
        return math.hypot(x, y) < _NEW_VIEW[0] * self._field.tolerance and abs(turn) < _NEW_VIEW[1]
