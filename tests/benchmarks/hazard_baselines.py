"""Two plain ways to find a source, on the same navigator. Each names its highest reading."""

import math

import numpy as np
from py_trees.common import Status

from behaviors.level import Level
from behaviors.navigation.goal import Goal
from behaviors.navigation.navigator import Navigator
from behaviors.node import Node

STRIDE = 1.5  # m between a climber's decisions
LANE = 2.0  # m between a sweep's lanes


class Baseline(Node):
    """Drives to each place that a generator gives, and goes on if it cannot get there."""

    level = Level.AUTONOMOUS

    def __init__(self, places):
        super().__init__()
        self._places, self._navigator = places, None

    def update(self):
        robot, navigator = self.robot, self._navigator
        if navigator:
            near = robot.pose.distance_to(navigator.goal.x, navigator.goal.y) < 0.4
            if navigator.step() is Status.RUNNING and not (near or navigator.no_route):
                return Status.RUNNING
        if (place := next(self._places, None)) is None:
            return Status.SUCCESS
        goal = Goal(*place, 0.3, passing_speed=1.0)
        self._navigator = navigator or Navigator(robot, goal)
        self._navigator.goal = goal
        self._navigator.start_afresh()
        return Status.RUNNING


def hill_climbing(robot, random):
    """Go on while the reading rises, and turn when it falls. Stop at a top that is yellow."""
    gamma, heading, last, best, stale = robot.hazards["gamma"], 0.0, 0.0, 0.0, 0
    while stale < 8 or best < gamma.levels[0]:
        if gamma.value < last:
            heading += random.choice([-1, 1]) * random.uniform(1.0, 2.5)
        last = gamma.value
        best, stale = (last, 0) if last > best else (best, stale + 1)
        for turn in random.choice([-1, 1]) * np.arange(0, math.tau, 0.3):
            if (
                robot.range.nearest(*(heading + turn - robot.pose.yaw + np.array([-0.2, 0.2])))[0]
                > 1.4
            ):
                heading += turn
                break
        yield robot.pose.x + STRIDE * math.cos(heading), robot.pose.y + STRIDE * math.sin(heading)


def lawnmower(bounds, is_free, last_x):
    """Lanes across a floor whose plan it is given, as far as `last_x`."""
    left, bottom, right, top = bounds
    for lane, x in enumerate(np.arange(left + LANE / 2, min(right, last_x), LANE)):
        for y in np.linspace(bottom + 1, top - 1, round((top - bottom) / LANE))[:: (-1) ** lane]:
            if is_free(x, y):
                yield float(x), float(y)
