"""Keeps the robot placed in a prior map: follows it, notices when it is lost, and finds it."""

import math
from collections import deque
from functools import partial

from hal.compiled import Matrix
from hal.geometry import Pose
from hal.mapping.gridmap import GridMap
from hal.mapping.localisation.field import Field, beams_of
from hal.mapping.localisation.fusion import Fusion
from hal.mapping.localisation.particles import Belief, Glimpse, update_belief
from hal.readings import Scan
from hal.worker import Job, Worker

_TRACKING_BEAMS, _SEARCH_BEAMS, _LEAST_BEAMS = 180, 72, 12
# Scores, from -1 to 1: the share of hits on the map's surfaces, less the share behind its walls.
_WRONG, _FAIR, _GOOD = 0.25, 0.45, 0.8
_CLEARLY_BETTER = 0.15
_JOLT = 0.45  # of the hits: no more than this stop fitting from one scan to the next
_SURE = 6.0  # the lead in log-likelihood that ends a search
_PATIENCE = 0.29  # s of scans that do not fit
_DOUBT, _DOUBT_AGAIN = 1.0, 30.0  # s of a middling fit before a search for a better, and the next
_DISPUTES = 3  # good matches in a row that the gate may refuse
_GLIMPSES = 8
_NEW_VIEW = 4.0, 0.5  # tolerances and rad
_NEAR_TAKES, _SEARCH_TAKES = 0.1, 0.5  # s, in lock-step
_EAGER_ROUNDS, _SOWING_EVERY = (
    3,
    4,
)  # rounds that look everywhere: the first few, then one in so many


class Search:
    """Runs the particle filter off the loop, one round after another."""

    def __init__(self, field: Field, worker: Worker, hint: Pose | None, travelled: Pose) -> None:
        self.rounds = 0
        self._field, self._worker = field, worker
        self._hint = hint and hint.compose(travelled.inverse())
        self._glimpses: deque[Glimpse] = deque(maxlen=_GLIMPSES)
        self._belief: Belief | None = None
        self._job: Job[Belief] | None = None
        self._sown = 0

    @property
    def score(self) -> float:
        """Of the best place found so far, sure or not."""
        return self._belief.score if self._belief else -1.0

    def update(self, glimpse: Glimpse) -> Belief | None:
        """The belief, whenever a round has left it sure."""
        if not self._job:
            self._begin_round(glimpse)
        elif self._job.ready:
            self._belief = belief = self._job.result()
            self._job, self.rounds = None, self.rounds + 1
            # One sowing may miss the true place, and leave a look-alike with no rival.
            alone = self._sown > 1 and belief.lead > _SURE and belief.score > _FAIR
            if alone or (belief.near_hint and belief.score > _GOOD):
                return belief
        return None

    def _begin_round(self, glimpse: Glimpse) -> None:
        if len(self._glimpses) > 1 and self._alike(self._glimpses[-2], self._glimpses[-1]):
            self._glimpses.pop()
        if len(self._glimpses) == 1 and self._alike(self._glimpses[0], glimpse):
            self._glimpses.pop()
        self._glimpses.append(glimpse)
        hint = self._hint and self._hint.compose(glimpse.travelled)
        due = self._sown < _EAGER_ROUNDS or self.rounds % _SOWING_EVERY == 0
        everywhere = due and (self.rounds > 0 or hint is None)
        self._sown += everywhere
        arguments = self._belief, tuple(self._glimpses), hint, everywhere, self.rounds
        takes = _SEARCH_TAKES if self.rounds or everywhere else _NEAR_TAKES
        self._job = self._worker.submit(partial(update_belief, self._field, *arguments), takes)

    def _alike(self, one: Glimpse, other: Glimpse) -> bool:
        x, y, turn = one.travelled.towards(other.travelled)
        return math.hypot(x, y) < _NEW_VIEW[0] * self._field.tolerance and abs(turn) < _NEW_VIEW[1]


class InMap:
    def __init__(self, grid: GridMap, cell: float, fusion: Fusion, worker: Worker) -> None:
        self.corrected = -math.inf  # when a scan last corrected the pose
        self.fits = True  # false if the last scan contradicted the map
        self._field, self._fusion, self._worker = Field(grid, cell), fusion, worker
        self._search: Search | None = None
        self._score, self._disputes = 1.0, 0
        self._share = 0.0  # of the hits that lay on surfaces, in the last scan that fitted
        self._wrong_since = self._search_at = math.inf

    @property
    def tolerance(self) -> float:
        return self._field.tolerance

    def begin_search(self, hint: Pose | None, travelled: Pose) -> None:
        if hint or self._field.area:
            self._search = Search(self._field, self._worker, hint, travelled)

    def sees_enough(self, scan: Scan, mount: Pose) -> bool:
        return bool(self._field.area) and len(scan.points(mount)) >= _LEAST_BEAMS

    def find(self, scan: Scan, mount: Pose, travelled: Pose) -> Pose | None:
        """Carry on the search in hand, if any. Gives the pose once that is sure."""
        if not self._search or not self.sees_enough(scan, mount):
            return None
        belief = self._search.update(Glimpse(travelled, beams_of(scan, mount, _SEARCH_BEAMS)))
        if not belief:
            return None
        beams = beams_of(scan, mount, _TRACKING_BEAMS)
        pose = self._field.match(belief.pose_at(travelled), beams)[0]
        return pose if self._field.agreement(pose, beams).score > _FAIR else None

    def settle(self) -> None:
        """The robot has been placed."""
        self._search, self.fits, self._score, self._share = None, True, 1.0, 0.0
        self._wrong_since = self._search_at = math.inf

    def follow(self, scan: Scan, mount: Pose, travelled: Pose, now: float) -> bool:
        """Correct the pose by a scan. False once the robot is lost."""
        beams = beams_of(scan, mount, _TRACKING_BEAMS)
        if len(beams) < _LEAST_BEAMS:
            self.settle()
            return True
        pose, covariance = self._field.match(self._fusion.pose, beams)
        agreement = self._field.agreement(pose, beams)
        share = agreement.fitting / len(beams)
        # Driving off the map loses the fit by degrees. Being carried off loses it at once.
        jolted = share < self._share - _JOLT
        outside = agreement.judged < max(_LEAST_BEAMS, len(beams) / 4)
        self._score = 1.0 if outside else agreement.score
        self.fits = self._score > _WRONG and not jolted
        if not self.fits:
            self._wrong_since = min(self._wrong_since, now)
            return now - self._wrong_since < _PATIENCE
        self._share, self._wrong_since = share, math.inf
        if not outside:
            self._correct(pose, covariance, now)
        self._seek_second_opinion(travelled, now)
        return not (self._search and self._search.score > max(self._score + _CLEARLY_BETTER, _GOOD))

    def _correct(self, pose: Pose, covariance: Matrix, now: float) -> None:
        if self._fusion.correct_pose(pose, covariance):
            self.corrected, self._disputes = now, 0
            return
        self._disputes += 1
        if self._disputes >= _DISPUTES and self._score > _FAIR:  # the wheels must have slipped
            x, y, turn = self._fusion.pose.towards(pose)
            self._fusion.widen(math.hypot(x, y), abs(turn))

    def _seek_second_opinion(self, travelled: Pose, now: float) -> None:
        """A middling fit may be clutter, or another room much like this one."""
        if self._score > _GOOD:
            self._search, self._search_at = None, math.inf
        elif self._search and self._search.rounds > 2 * _EAGER_ROUNDS:
            self._search, self._search_at = None, now + _DOUBT_AGAIN
        elif self._search_at == math.inf:
            self._search_at = now + _DOUBT
        elif not self._search and now >= self._search_at:
            self.begin_search(None, travelled)
