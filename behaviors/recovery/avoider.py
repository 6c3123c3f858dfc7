"""Reactive obstacle avoidance from the range sensors alone. It needs no map or localisation."""

import math

import numpy as np

from behaviors.control.arc_clearance import FREE, arc_clearances
from behaviors.control.avoidance import best_bearing, horizon, speed_for, yaw_rate_for
from behaviors.control.collision_checker import CollisionChecker
from behaviors.recovery.surroundings import forward_threshold
from hal.commands import Command
from hal.geometry import wrap
from hal.robot import Robot

BEARINGS = np.radians(
    [0, *(side * a for a in (4, 8, 14, 21, 30, 40, 52, 66, 82, 100) for side in (1, -1))]
)


class Avoider:
    def __init__(self, robot: Robot) -> None:
        self.blocked = False  # whether no way ahead is open
        self._robot, self._checker = robot, CollisionChecker(robot)
        self._heading = robot.range.odometry.yaw  # the last chosen heading

    def drive(self, speed: float, desired: float = 0.0, distance: float = math.inf) -> None:
        """Set this tick's intent: head for the `desired` bearing, or the nearest open one.

        Obstacles beyond `distance` are ignored.
        """
        robot, dynamics, shape = self._robot, self._robot.dynamics, self._robot.shape
        threshold, current = forward_threshold(robot), max(robot.drive.last.speed, 0.0)
        far = min(horizon(shape.length, (speed + current) / 2), distance + threshold)
        bearings = np.append(BEARINGS, desired)
        radius = 1.2 * robot.motion_model.turning_radius or current / dynamics.yaw_rate
        radii, side_gap = np.full(len(bearings), radius), self._checker.margin + shape.width / 6
        situation = self._checker.within(far + shape.radius, robot.range.points)
        free = arc_clearances(situation, bearings, radii, far, side_gap)[:, FREE]
        open_ways = np.where(free > min(1.4 * threshold, 0.99 * far), free, 0.0)
        self.blocked = not open_ways.any()
        if self.blocked:
            return
        yaw = robot.range.odometry.yaw
        chosen = best_bearing(bearings, open_ways, far, desired, wrap(self._heading - yaw))
        bearing, self._heading = float(bearings[chosen]), yaw + bearings[chosen]
        speed = speed_for(speed, free[chosen], threshold)
        if not robot.motion_model.can_spin:
            steer = math.atan(2 * dynamics.wheelbase * bearing / (shape.length + current))
            robot.drive.steer(Command(speed, steer))
            return
        threading = free[0] >= far and abs(bearing) < 0.3 and not desired
        speed = min(speed, 2 * speed_for(speed, free[0], threshold))
        speed *= max(math.cos(1.3 * bearing), 0.0)
        bearing -= robot.motion.yaw_rate * dynamics.latency
        robot.drive.request(speed, yaw_rate_for(bearing, dynamics.yaw_rate, threading))
