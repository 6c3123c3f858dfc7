"""Localisation in a prior map: tracks the pose, detects that it is wrong, and finds it again."""

import math

from hal.compiled import Matrix
from hal.geometry import Pose
from hal.mapping.gridmap import GridMap
from hal.mapping.localisation.global_search import GlobalSearch
from hal.mapping.localisation.kidnapping import KidnapDetector, MatchedScan, ScanChange
from hal.mapping.localisation.likelihood_field import FAIR, GOOD, WRONG, LikelihoodField, beams_of
from hal.mapping.localisation.particles import Belief, Observation
from hal.mapping.localisation.pose_filter import PoseFilter
from hal.readings import Scan
from hal.worker import Worker

_TRACKING_BEAMS, _SEARCH_BEAMS, _LEAST_BEAMS = 180, 72, 12
# The strict score by which a rival may beat the pose, after each kind of change in the scene.
# Tracking is trusted until a surface vanishes. After that, the pose must be clearly the best.
_MARGINS = {ScanChange.NONE: 0.15, ScanChange.SUDDEN: 0.01, ScanChange.VANISHED: -0.05}
_FAR_MATCH = 3.0  # tolerances; a match that moves the pose this far must also improve the fit
_RIVALS = 50  # particles that are compared with the pose
_JOLT = 0.45  # the largest fraction of hits that may stop fitting between two scans
_PATIENCE = 0.29  # s of scans that do not fit
_DOUBT, _DOUBT_AGAIN = 1.0, 30.0  # s of mediocre fit before a search, and between searches
_DOUBT_ROUNDS = 6  # of such a search
_REJECTIONS = 3  # good matches in a row that the filter's gate may reject


class MapLocaliser:
    def __init__(self, grid: GridMap, cell: float, filter: PoseFilter, worker: Worker) -> None:
        self.corrected = -math.inf  # when a scan last corrected the pose
        self._field, self._filter, self._worker = LikelihoodField(grid, cell), filter, worker
        self._rejections = 0
        self.settle()

    @property
    def tolerance(self) -> float:
        return self._field.tolerance

    @property
    def fits(self) -> bool:
        """False while the last scan contradicts the map, or the pose is being verified."""
        return self._wrong_since == math.inf and not self._change

    def settle(self) -> None:
        """Reset the tracking state, as when the robot has just been placed."""
        self._search: GlobalSearch | None = None
        self._kidnap = KidnapDetector(self._field.tolerance)
        self._change = ScanChange.NONE  # the change that the current search is checking
        self._share = 0.0  # the fraction of hits on mapped surfaces, in the last scan that fitted
        self._wrong_since = self._search_at = math.inf

    def begin_search(self, hint: Pose | None, travelled: Pose) -> None:
        if hint or self._field.area:
            self._search = GlobalSearch(self._field, self._worker, hint, travelled)

    def sees_enough(self, scan: Scan, mount: Pose) -> bool:
        return bool(self._field.area) and len(scan.points(mount)) >= _LEAST_BEAMS

    def find(self, scan: Scan, mount: Pose, travelled: Pose) -> Pose | None:
        """While the robot is lost, continue the search. Returns the pose once it is certain."""
        belief = self._continue_search(scan, mount, travelled)
        if not (belief and self._search and self._search.sure):
            return None
        beams = beams_of(scan, mount, _TRACKING_BEAMS)
        pose = self._field.match(belief.pose_at(travelled), beams)[0]
        # The belief is based on older scans, and the robot may have been moved since.
        agreement = self._field.agreement(pose, beams)
        rival = self._best_rival(belief, pose, travelled, beams)
        return pose if agreement.score > FAIR and not self._beats(rival, agreement.strict) else None

    def follow(self, scan: Scan, mount: Pose, travelled: Pose, odometry: Pose, now: float) -> bool:
        """Correct the pose with a scan. Returns False once the robot is lost.

        `travelled` is dead reckoning with scan matching, and `odometry` is without it.
        """

        def matched_at(pose: Pose, covariance: Matrix) -> MatchedScan:
            hits = scan.points(pose.compose(mount))
            mapped = self._field.on_surface(hits)
            return MatchedScan(scan, mount, now, pose, covariance, odometry, hits, mapped)

        predicted = self._filter.pose, self._filter.covariance
        beams = beams_of(scan, mount, _TRACKING_BEAMS)
        if len(beams) < _LEAST_BEAMS:
            return self._follow_unaided(matched_at(*predicted), now)
        pose, covariance = self._field.match(self._filter.pose, beams)
        agreement = self._field.agreement(pose, beams)
        diverged = False
        if pose.distance_to(*predicted[0][:2]) > _FAR_MATCH * self.tolerance:
            unmatched = self._field.agreement(predicted[0], beams)
            if diverged := unmatched.strict > agreement.strict:
                agreement, (pose, covariance) = unmatched, predicted
        share = agreement.fitting / len(beams)
        # The fit falls gradually when driving off the map, and suddenly when carried off it.
        jolted = share < self._share - _JOLT
        outside = agreement.judged < max(_LEAST_BEAMS, len(beams) / 4)
        score, strict = (1.0, 1.0) if outside else (agreement.score, agreement.strict)
        matched = matched_at(*predicted) if outside else matched_at(pose, covariance)
        if score <= WRONG or jolted or self._kidnap.jumped(matched):
            return self._tolerate_misfit(now)
        if (change := self._kidnap.change(matched)) and self._field.area:
            self._change = self._change or change  # keep the first: a new obstacle may vanish
            self.begin_search(None, travelled)
        elif belief := self._continue_search(scan, mount, travelled):
            if self._beats(self._best_rival(belief, pose, travelled, beams), strict):
                return False
            if self._search and self._search.thorough:
                self._change = ScanChange.NONE
        self._kidnap.accept(matched)
        self._share, self._wrong_since = share, math.inf
        if not (outside or diverged):
            self._correct(pose, covariance, score, now)
        if not self._change:
            self._verify_if_poor(strict, travelled, now)
        return True

    def _follow_unaided(self, matched: MatchedScan, now: float) -> bool:
        """With almost nothing in range, the only evidence is that walls have just vanished."""
        if not self.fits or self._kidnap.change(matched):
            return self._tolerate_misfit(now)
        self.settle()
        return True

    def _tolerate_misfit(self, now: float) -> bool:
        self._wrong_since = min(self._wrong_since, now)
        return now - self._wrong_since < _PATIENCE

    def _continue_search(self, scan: Scan, mount: Pose, travelled: Pose) -> Belief | None:
        if not self._search or not self.sees_enough(scan, mount):
            return None
        return self._search.update(Observation(travelled, beams_of(scan, mount, _SEARCH_BEAMS)))

    def _best_rival(self, belief: Belief, pose: Pose, travelled: Pose, beams: Matrix) -> float:
        """The best strict score of these beams at any other likely place."""
        rivals = belief.rivals_of(pose, travelled, self._field.tolerance)[:_RIVALS]
        return float(self._field.scores(rivals, beams)[1].max(initial=-1.0))

    def _beats(self, rival: float, own: float) -> bool:
        return rival > max(own + _MARGINS[self._change], GOOD)

    def _correct(self, pose: Pose, covariance: Matrix, score: float, now: float) -> None:
        if self._filter.correct_pose(pose, covariance):
            self.corrected, self._rejections = now, 0
            return
        self._rejections += 1
        if self._rejections >= _REJECTIONS and score > FAIR:  # the wheels must have slipped
            x, y, turn = self._filter.pose.towards(pose)
            self._filter.widen(math.hypot(x, y), abs(turn))

    def _verify_if_poor(self, score: float, travelled: Pose, now: float) -> None:
        """Search the map after a mediocre fit, which may be clutter or a similar room."""
        if score > GOOD:
            self._search, self._search_at = None, math.inf
        elif self._search and self._search.rounds > _DOUBT_ROUNDS:
            self._search, self._search_at = None, now + _DOUBT_AGAIN
        elif self._search_at == math.inf:
            self._search_at = now + _DOUBT
        elif not self._search and now >= self._search_at:
            self.begin_search(None, travelled)
