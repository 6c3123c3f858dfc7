"""The best estimate of the pose from every sensor. Unlike `robot.pose`, it may jump."""

import math

from hal.compiled import Matrix
from hal.description import RobotDescription
from hal.events import Events
from hal.geometry import Pose
from hal.mapping.geography import GeoReference
from hal.mapping.localisation.anchors import Anchor, Anchors
from hal.mapping.localisation.gps_fusion import GpsFusion
from hal.mapping.localisation.map_localiser import MapLocaliser
from hal.mapping.localisation.pose_filter import GYRO, SCANS, WHEELS, PoseFilter
from hal.mapping.localisation.slam_odometry import SlamOdometry
from hal.mapping.prior import Prior
from hal.mapping.slam.slam import Slam
from hal.perception.odometry import DeadReckoning
from hal.perception.scans import PlacedScan
from hal.readings import Frame, Scan
from hal.worker import Worker

_FRESH = 2.0  # s for which a fix, or a match with the prior map, outranks a loop closure
_WHEEL_VEER, _GYRO_VEER = 0.01, 0.001  # rad/m
_ROUGH_TURN = 0.2  # rad by which a given start may be wrong; and a body length
_FOUND_TURN = 0.02  # rad
_LEAST_LIMIT = 5.0  # m of uncertainty: an ordinary GPS must be usable on a small robot
_NOT_FOUND = "the robot has not found itself in the map yet"
_LOST = "the robot is lost: its scans do not fit the map"
_IN_DOUBT = "the robot may be lost: it is checking its pose against the map"


class Estimator:
    def __init__(
        self,
        description: RobotDescription,
        length: float,
        cell: float,
        reckoning: DeadReckoning,
        prior: Prior,
        worker: Worker,
        events: Events,
    ) -> None:
        settings, sensors = description.localisation, description.sensors
        self.lidar = next((name for name, s in sensors.items() if s.type == "lidar"), "")
        self.limit = settings.max_uncertainty or max(_LEAST_LIMIT, 2 * length)
        self.revision = 0  # rises when anchors have moved
        self.relocations = 0  # how often it has turned out to be somewhere else in the prior map
        self._settings, self._cell, self._worker, self._events = settings, cell, worker, events
        self._now, self._scanned, self._travelled = 0.0, -math.inf, Pose()
        self._scan_timeout = sensors[self.lidar].timeout if self.lidar else 0.0

        has_gyro = any(sensor.type == "imu" for sensor in sensors.values())
        self.reckoning = reckoning
        veer = _GYRO_VEER if has_gyro else _WHEEL_VEER
        self.fusion = PoseFilter(prior.start or Pose(), veer, reckoning.turn_error)
        geo = prior.geo or (GeoReference(**dict(settings.geo)) if settings.geo else None)
        worst = max(self.limit, _LEAST_LIMIT)
        self.earth = GpsFusion(description, geo, worst, self.fusion, reckoning.history, events)
        self._map = (
            MapLocaliser(prior.map, cell, self.fusion, worker) if prior.map and self.lidar else None
        )
        self.anchors = Anchors()
        self._begin_survey()

        self._lost, self._told = "", prior.start is not None
        if self._map:
            self._lost = _NOT_FOUND
            self._map.begin_search(prior.start, self._travelled)
        elif not self._told and (prior.map or self.earth.can_place):
            self._lost = "the robot has no start in the map, and no lidar or GPS to find one by"
        if self._told and (prior.map or self.earth.can_place):
            self.fusion.widen(length, _ROUGH_TURN)

    @property
    def lost(self) -> str:
        """Why the pose means nothing in the map frame; empty if it does."""
        if self._map and not self._map.fits:
            return _IN_DOUBT
        by_gps = self._lost and not self._map and self.earth.can_place
        return self.earth.lack if by_gps else self._lost

    @property
    def needs_motion(self) -> bool:
        return bool(self._lost) and (self._map is not None or self.earth.needs_motion)

    @property
    def may_draw(self) -> bool:
        return not self.lost

    @property
    def unaided(self) -> float:
        """Seconds since GPS or the prior map corrected the pose; inf if they never have."""
        return self._now - max(
            self.earth.corrected, self._map.corrected if self._map else -math.inf
        )

    def anchor(self) -> Anchor:
        to_graph = bool(self._lost) or (self._matching and self.unaided > _FRESH)
        return self.anchors.tie(self.fusion.pose, to_graph)

    def update(self, frame: Frame, scan: PlacedScan | None, now: float) -> None:
        period, self._now = now - self._now, now
        self._advance(scan if self._settings.slam else None, period)
        if self._map and scan:
            self._consult_map(self._map, scan.scan, scan.mount_on(self.reckoning.pose))
        if self._lost or not self.earth.geo:
            self.earth.note_heading(frame)
        if not self._lost:
            in_map = self._map is not None and now - self._map.corrected < _FRESH
            self.earth.correct(frame, now, outranked=in_map)
            # Walls are a better guide than a compass, and they are where a compass is worst.
            if not in_map and (not self._matching or self.unaided < _FRESH):
                self.earth.steer(frame, now)
        elif self._lost != _LOST and (placed := self.earth.place(frame)):
            self._place(*placed, "placed by GPS")

    def finish(self) -> None:
        before, revision = self.survey.slam.anchor(self.survey.pose), self.survey.slam.revision
        self.survey.slam.finish()
        if self.survey.slam.revision != revision:
            was, self.survey.pose = self.survey.pose, self.survey.slam.locate(before)
            self._follow_graph(was)

    @property
    def _matching(self) -> bool:
        return self.survey.constrained and self._now - self._scanned <= self._scan_timeout

    def _begin_survey(self) -> None:
        self.survey = SlamOdometry(Slam(self._worker, self._cell), self.reckoning.pose)
        self._known: dict[int, Matrix] = {}  # the pose's covariance at each keyframe
        self.anchors.begin_leg(self.survey, self.fusion.pose)

    def _advance(self, scan: PlacedScan | None, period: float) -> None:
        survey, slam = self.survey, self.survey.slam
        before, revision, loops = survey.pose, slam.revision, slam.loops_closed
        step = survey.update(self.reckoning.pose, scan)
        self._scanned = self._now if scan else self._scanned
        self._travelled = self._travelled.compose(step)
        noise = SCANS if self._matching else GYRO if self.reckoning.has_gyro else WHEELS
        self.fusion.predict(step, noise, period)
        if scan and self._matching:
            self.reckoning.add_scan_heading(scan.time, survey.matched_heading)
        if slam.revision != revision:
            expected = before.compose(step)
            self._follow_graph(expected)
            gap = expected.distance_to(*survey.pose[:2])
            if slam.loops_closed > loops and gap > self._cell:
                self._events.add("pose", f"closed a loop, which was {gap:.2f} m out")
        if scan and self._matching and self.unaided > _FRESH:
            keyframe = slam.anchor(survey.pose).keyframe
            self.fusion.narrow(self._known.setdefault(keyframe, self.fusion.covariance))

    def _follow_graph(self, was: Pose) -> None:
        self.revision += 1
        if self.unaided > _FRESH or self._lost:
            self.fusion.pose = self.fusion.pose.compose(was.towards(self.survey.pose))

    def _consult_map(self, in_map: MapLocaliser, scan: Scan, mount: Pose) -> None:
        if not self._lost:
            if not in_map.follow(scan, mount, self._travelled, self.reckoning.pose, self._now):
                self._lose(in_map)
        elif pose := in_map.find(scan, mount, self._travelled):
            self._place(pose, in_map.tolerance / 2, _FOUND_TURN, "found itself in the map")
        elif self._lost == _NOT_FOUND and self._told and not in_map.sees_enough(scan, mount):
            self._lost = ""  # with nothing in sight, the given start is all that there is
            in_map.settle()

    def _lose(self, in_map: MapLocaliser) -> None:
        self._lost, self.relocations = _LOST, self.relocations + 1
        self.fusion.reset(self.fusion.pose, 0.0, 0.0)
        self._begin_survey()  # the old graph has the robot in the wrong place
        self.earth.forget_track()
        in_map.settle()
        in_map.begin_search(None, self._travelled)  # a discredited pose is no hint

    def _place(self, pose: Pose, shift: float, turn: float, how: str) -> None:
        self.fusion.reset(pose, shift, turn)
        self.anchors.move_leg(pose)
        self.earth.forget_track()
        self._known.clear()
        self._lost, self.revision = "", self.revision + 1
        if self._map:
            self._map.settle()
        self._events.add("pose", f"{how}, at ({pose.x:.2f}, {pose.y:.2f})")
