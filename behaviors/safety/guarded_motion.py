"""The guard: the last node of every level's tree from safe up."""

import math
from typing import Any

import numpy as np
from py_trees.common import Status

from behaviors.control.collision_checker import CollisionChecker
from behaviors.control.envelope import CLEAR, OBSTACLE, UNSEEN, guarded
from behaviors.control.speed_limits import (
    limit_at_corners,
    limit_blind_spin,
    limit_near_people,
    reverses_blind_near_people,
    spins_blind,
)
from behaviors.node import LevelNode, Node
from behaviors.safety.bump_reflex import BumpReflex
from behaviors.safety.reflexes import Reflexes
from hal.commands import STOP, Command
from hal.drive.dynamics import braked, limited

_HELD = 0.02  # m/s: slowed to less than this, an intent counts as barred
_LOOKING_ROUND = 0.35  # s
_SAY_AGAIN = 5.0  # s


class GuardedMotion(Node):
    """Slow or hold this tick's intent so that the robot touches nothing, and pass the result.

    Every mission already runs under it.
    """

    needs = ("guard",)

    def setup(self, **kwargs: Any) -> None:
        super().setup(**kwargs)
        self._checker = CollisionChecker(self.robot)
        self._reflexes = Reflexes(self.robot, self.context.shared.of(BumpReflex))
        self._said, self._blind_at = ("", 0.0), -math.inf

    def update(self) -> Status:
        robot = self.robot
        command, reason = (STOP, "") if robot.motion.manual else self._judge(robot.drive.intent)
        robot.drive.authorise(command)
        robot.motion.obstructed = self.feedback_message = reason
        if reason:
            if reason != self._said[0] or self.now - self._said[1] > _SAY_AGAIN:
                robot.events.add("guard", f"held: {reason}")
            self._said = reason, self.now
        return Status.RUNNING

    def _judge(self, intent: Command) -> tuple[Command, str]:
        robot = self.robot
        dynamics, last, period = robot.dynamics, robot.drive.last, robot.timing.expected
        wanted, reflex = self._reflexes.apply(intent)
        if self._reflexes.must_halt():
            return STOP, reflex
        if why_not := self._blindness() or robot.zones.breach:
            return braked(dynamics, last, period), why_not if wanted != STOP else reflex
        if wanted == STOP or not robot.description.safety.range_guard:
            return limited(dynamics, last, wanted, period), reflex
        prudent, foreseen = self._look_ahead(wanted)
        command, seen = self._keep_clear(prudent)
        return command, reflex or seen or foreseen

    def _blindness(self) -> str:
        """After a fault it takes a few scans to tell what is moving."""
        robot = self.robot
        if robot.health.blind:
            self._blind_at = self.now if robot.motion.distance else -math.inf
        looking = self.now - self._blind_at < _LOOKING_ROUND and robot.motion.still
        return robot.health.blind or ("looking round before moving again" if looking else "")

    def _look_ahead(self, wanted: Command) -> tuple[Command, str]:
        """These are guesses, so they only slow the intent, and the envelope has the last word."""
        robot, reason = self.robot, "the ground that a turn would sweep has not been seen"
        if reverses_blind_near_people(robot, wanted):
            return STOP, "something has been moving nearby, and may be in the blind spot"
        prudent = limit_blind_spin(robot, wanted) if spins_blind(robot, wanted) else wanted
        prudent = limit_at_corners(robot, prudent)
        if (
            prudent != STOP
            and (slowed := limit_near_people(robot, self._checker, prudent)) != prudent
        ):
            prudent, reason = slowed, "giving way to something that is moving"
        return prudent, reason if prudent != wanted and self._barred(wanted, prudent) else ""

    def _keep_clear(self, wanted: Command) -> tuple[Command, str]:
        checker, sensed = self._checker, self.robot.range
        situation = checker.situation(np.concatenate([checker.obstacles, sensed.unconfirmed]))
        command, hindrance = guarded(situation, wanted)
        if hindrance == CLEAR or wanted == STOP or not self._barred(wanted, command):
            return command, ""
        returns = np.concatenate([sensed.points, sensed.unconfirmed])
        if hindrance == OBSTACLE and guarded(checker.situation(returns), wanted)[1] != OBSTACLE:
            hindrance = UNSEEN  # it is only the edge of a blind spot
        if wanted.speed and wanted.turn and not command.speed:  # the turn alone may still be safe
            command = guarded(situation, Command(0.0, wanted.turn))[0]
        return command, _explain(wanted, hindrance)

    def _barred(self, wanted: Command, command: Command) -> bool:
        if wanted.speed:
            return abs(command.speed) < min(_HELD, abs(wanted.speed) / 2)
        return abs(command.turn) * self.robot.shape.radius < _HELD


class UnguardedMotion(LevelNode):
    """Pass this tick's intent within the base's limits alone. For the teleop level."""

    class Params(Node.Params):
        touch: bool = True
        """Whether a bump, a drop or resistance still halts the robot."""

    params: Params

    def setup(self, **kwargs: Any) -> None:
        super().setup(**kwargs)
        self._reflexes = Reflexes(self.robot, self.context.shared.of(BumpReflex))

    def update(self) -> Status:
        robot, drive = self.robot, self.robot.drive
        wanted, reason = (
            self._reflexes.apply(drive.intent) if self.params.touch else (drive.intent, "")
        )
        if not (self.params.touch and self._reflexes.must_halt()):
            drive.authorise(limited(robot.dynamics, drive.last, wanted, robot.timing.expected))
        robot.motion.obstructed = self.feedback_message = reason
        return Status.RUNNING


def _explain(wanted: Command, hindrance: int) -> str:
    if not wanted.speed and hindrance == UNSEEN:
        return "the ground that a turn would sweep has not been seen"
    if not wanted.speed:
        return f"there is no room to turn {'left' if wanted.turn > 0 else 'right'}"
    side = "ahead" if wanted.speed > 0 else "behind"
    return (
        f"the ground {side} has not been seen" if hindrance == UNSEEN else f"an obstacle is {side}"
    )
