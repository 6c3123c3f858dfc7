"""Samples a run's poses, for its picture and its trajectory file."""

import math

from hal.compiled import Matrix
from hal.mapping.localisation.anchors import Anchor
from hal.robot import Robot

_MOST_SAMPLES = 50_000


class RunTrack:
    """When full, it drops every other sample, so a run of any length fits in memory."""

    def __init__(self, robot: Robot) -> None:
        self.times: list[float] = []
        self.speeds: list[float] = []
        self.routes: list[Matrix] = []  # the planned route, sampled periodically
        self._anchors: list[Anchor] = []
        self._robot, self._period, self._route_at = robot, 0.099, -math.inf

    @property
    def poses(self) -> Matrix:
        """Each sample's pose in the current map, after any loop closures."""
        return self._robot.localisation.locate_all(self._anchors)

    def observe(self) -> None:
        robot, now = self._robot, self._robot.clock.now
        if robot.localisation.lost or (self.times and now - self.times[-1] < self._period):
            return
        self.times.append(now)
        self.speeds.append(robot.motion.speed)
        self._anchors.append(robot.localisation.anchor())
        if len(robot.route) and now - self._route_at > 20 * self._period:
            self.routes.append(robot.route[:: math.ceil(len(robot.route) / 100)].copy())
            self._route_at = now
        if len(self.times) > _MOST_SAMPLES:
            self._period *= 2
            for samples in (self.times, self.speeds, self._anchors, self.routes):
                del samples[1::2]
