"""What `pursue` and `follow` share: keeping a distance, and stopping when in doubt."""

import math

from py_trees.common import Status
from pydantic import Field

from behaviors.level import Level
from behaviors.node import Node
from behaviors.planning.tracking import Track
from behaviors.pursuit.camera import look_at, look_away
from behaviors.pursuit.change_detector import ChangeDetector
from behaviors.supervision.tracked_objects import Change
from hal.commands import STOP
from hal.files.units import Metres, Seconds, Speed

PERSONAL_SPACE = 0.5  # m: the robot drives no nearer than this to anything that has moved
GLIMPSE = 0.5  # s: a thing that is hidden for longer is out of sight
_USUAL_DISTANCE = 1.5  # m, or a body length if that is more
_GROPING = 1.0  # m/s, a walking pace, while the subject is out of sight
_INTERRUPTED = 0.5  # s without a tick, after which the subject must be taken up again
_GENTLY = 0.5  # the share of a gap in which the robot could stop


class StandOffFollower(Node):
    """A subclass says whom, and how to drive after them."""

    class Params(Node.Params):
        distance: Metres | None = Field(None, ge=PERSONAL_SPACE)
        """The gap to keep from the robot's front: 1.5 m, or a body length if that is more."""
        speed: Speed | None = Field(None, gt=0)
        """A limit below the robot's own."""
        patience: Seconds = Field(10.0, gt=0)
        """Fail after this long with nobody to go after."""
        until_still: Seconds | None = Field(None, gt=0)
        """Succeed once the robot has stood at its distance for this long."""
        camera: bool = True
        """Whether to keep a free camera on them."""

    params: Params
    needs = ("lidar",)
    level = Level.AUTONOMOUS
    _watch: ChangeDetector | None = None
    _ticked_at = -math.inf

    def subject(self, watch: ChangeDetector) -> Change | None:
        raise NotImplementedError

    def absence(self) -> str:
        """Why there is no subject."""
        raise NotImplementedError

    def drive_after(self, subject: Change) -> Status:
        raise NotImplementedError

    def start_afresh(self) -> None:
        assert self._watch
        self._watch.held, self._had_at = None, self.now
        self.context.progress.pop(self.id, None)

    @property
    def distance(self) -> float:
        return self.params.distance or max(_USUAL_DISTANCE, self.robot.shape.length)

    @property
    def speed(self) -> float:
        return self.params.speed or self.robot.dynamics.speed

    def gap_to(self, thing: Change) -> float:
        return self.robot.pose.distance_to(thing.x, thing.y) - thing.radius - self.robot.shape.front

    def hold(self, track: Track, verb: str) -> None:
        assert self._watch
        self._watch.held = self.context.progress[self.id] = track
        x, y = track.place
        self.robot.events.add("pursuit", f"{verb} change {track.number}, at ({x:.1f}, {y:.1f})")

    def initialise(self) -> None:
        self._watch = ChangeDetector.shared(self.context)
        self._watch.held = self.context.progress.get(self.id)
        self._had_at = self._moved_at = self.now

    def update(self) -> Status:
        watch, robot, params = self._watch, self.robot, self.params
        assert watch
        if robot.clock.now - self._ticked_at > _INTERRUPTED:
            self.start_afresh()
        self._ticked_at = robot.clock.now
        watch.update()
        subject = None if watch.doubt else self.subject(watch)
        if subject is None:
            self._moved_at, self.feedback_message = self.now, watch.doubt or self.absence()
            return Status.FAILURE if self.now - self._had_at > params.patience else Status.RUNNING
        self._had_at = self.now - subject.hidden
        if params.camera:
            look_at(self.context, subject.x, subject.y)
        status = self.drive_after(subject)
        self._keep_clear(subject, watch.changes)
        there = self.gap_to(subject) < self.distance + robot.shape.length
        if not (there and robot.motion.still and subject.hidden < GLIMPSE):
            self._moved_at = self.now
        return (
            Status.SUCCESS
            if self.now - self._moved_at > (params.until_still or math.inf)
            else status
        )

    def terminate(self, new_status: Status) -> None:
        if self._watch:
            self._watch.held, self._watch = None, None
            look_away(self.context)
            if new_status is not Status.INVALID:
                self._ticked_at = -math.inf  # the next run starts afresh

    def _keep_clear(self, subject: Change, others: list[Change]) -> None:
        """Whatever the route says, slow so as to stop short of the subject and of passers-by."""
        robot, intent = self.robot, self.robot.drive.intent
        top = min(self.speed, self._speed_towards(subject, self.distance))
        if subject.hidden > GLIMPSE:
            top = min(top, _GROPING)
        for other in others:
            ahead = math.cos(robot.pose.bearing_to(other.x, other.y)) * intent.speed > 0
            if other.moving and ahead and other.number != subject.number:
                top = min(top, self._speed_towards(other, PERSONAL_SPACE))
        if intent != STOP:
            robot.drive.steer(robot.dynamics.capped(intent, top))

    def _speed_towards(self, thing: Change, gap: float) -> float:
        robot = self.robot
        spare = _GENTLY * max(self.gap_to(thing) - gap, 0.0)
        return robot.dynamics.speed_to_stop_within(spare, robot.timing.expected)
