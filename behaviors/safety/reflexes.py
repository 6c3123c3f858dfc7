"""The guard's rules of touch: bumps, drops and resistance."""

import math

import numpy as np

from hal.attributes.motion import Way, way_along, way_round
from hal.drive.command import STOP, Command
from hal.robot import Robot

_RETREAT = 0.2  # of top speed
_FELT_FOR = 60.0  # s for which something bumped or pushed is still taken to be there
_LEAST_LEAD = 0.05  # m


class Reflexes:
    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._felt: set[str] = set()
        self._resisted: Way | None = None
        self._drop_speeds = {way: _drop_speed(robot, way) for way in (Way.FORWARD, Way.BACKWARD)}

    def apply(self, wanted: Command) -> tuple[Command, str]:
        """What is left of an intent, and the reason if a rule overruled it."""
        motion = self._robot.motion
        self._remember()
        if motion.bumps:
            return self._retreat(wanted), f"bumper '{next(iter(motion.bumps))}' is pressed"
        if self._resisted and not _goes(self._resisted, wanted):
            self._resisted = None
        if self._resisted:
            return STOP, f"something resists motion {self._resisted.value}"
        for name, spot in motion.drops.items():
            if wanted != STOP and wanted.speed * spot.x >= 0:
                return STOP, f"sensor '{name}' sees a drop"
        fastest = self._drop_speeds[way_along(wanted.speed)]
        return self._robot.dynamics.capped(wanted, fastest), ""

    def must_halt(self) -> bool:
        """Whether the base is pushing on something, and there is no time for a smooth stop."""
        last = self._robot.drive.last
        into_bump = any(
            last.speed * math.cos(m.yaw) > 1e-9 for m in self._robot.motion.bumps.values()
        )
        return into_bump or (self._resisted is not None and _goes(self._resisted, last))

    def _retreat(self, wanted: Command) -> Command:
        speed = _RETREAT * self._robot.dynamics.speed
        facings = [math.cos(mount.yaw) for mount in self._robot.motion.bumps.values()]
        ahead, behind = max(facings) > 0.3, min(facings) < -0.3
        if ahead or behind:
            return self._robot.dynamics.capped(Command(speed * (behind - ahead)), speed)
        return self._robot.dynamics.capped(Command(wanted.speed), speed)  # slide off a side bump

    def _remember(self) -> None:
        """Put what is felt among the obstacles, so that the robot does not try it again."""
        robot, motion = self._robot, self._robot.motion
        for name in motion.bumps.keys() - self._felt:
            self._mark_end(math.cos(motion.bumps[name].yaw))
        self._felt = set(motion.bumps)
        for spot in motion.drops.values():
            robot.range.mark(np.array([spot[:2]]), math.inf)
        if motion.impedance > robot.description.safety.resistance and not self._resisted:
            self._resisted = motion.pushing
            self._mark_end({Way.FORWARD: 1.0, Way.BACKWARD: -1.0}.get(motion.pushing, 0.0))

    def _mark_end(self, facing: float) -> None:
        if abs(facing) > 0.3:
            direction = math.copysign(1.0, facing)
            edge = self._robot.shape.leading_edge(direction, count=9)
            self._robot.range.mark(edge + np.array([direction * 0.01, 0.0]), _FELT_FOR)


def _goes(way: Way, command: Command) -> bool:
    along = command.speed != 0 and way is way_along(command.speed)
    return along or (command.turn != 0 and way is way_round(command.turn))


def _drop_speed(robot: Robot, way: Way) -> float:
    """Slow enough to stop between a drop sensor's warning and the edge."""
    sign, end = (1, robot.shape.front) if way is Way.FORWARD else (-1, robot.shape.rear)
    speeds = [
        robot.dynamics.speed_to_stop_within(
            max(sign * sensor.pose.x - end, _LEAST_LEAD), reaction=2 / sensor.rate
        )
        for sensor in robot.description.sensors.values()
        if sensor.type == "drop" and sign * sensor.pose.x > 0
    ]
    return min(speeds, default=math.inf)
