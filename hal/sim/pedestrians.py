"""Generates pedestrians who cross the robot's path."""

import math

import numpy as np

from hal.compiled import Matrix
from hal.geometry import Pose, polygon_distance, resample
from hal.sim.body import SimBody
from hal.sim.world import Mover

_RADIUS = 0.25  # m
_SPOT = np.array([[0.01, 0.01], [-0.01, 0.01], [-0.01, -0.01], [0.01, -0.01]])
_WARNING = 0.3, 3.0  # s from setting off to reaching the robot's line
_BEYOND = 1.0, 4.0  # m that a walk goes on past the robot's side
_TRIES = 30


def crossing(body: SimBody, speed: float, waits: bool, random: np.random.Generator) -> Mover | None:
    """A straight walk from a random side, through roughly where the robot will be.

    The walk crosses no obstacle. It may begin within the robot's stopping distance.
    """
    front, half_width = body.footprint.max(axis=0).tolist()
    robot_speed = body.vehicle.speed
    for _ in range(_TRIES):
        seconds, heading = random.uniform(*_WARNING), random.uniform(-math.pi, math.pi)
        meeting = Pose(front + robot_speed * seconds + random.uniform(0.0, 1.0), 0.0, heading)
        ends = [(-speed * seconds, 0.0), (half_width + random.uniform(*_BEYOND), 0.0)]
        walk = meeting.to_parent(ends)
        room = polygon_distance(body.footprint, *walk[0]) - _RADIUS
        walk = body.pose.to_parent(walk)
        if room > _RADIUS and _is_clear(body, walk):
            route = walk.tolist()
            return Mover(route=route, speed=speed, radius=_RADIUS, repeat="never", waits=waits)
    return None


def _is_clear(body: SimBody, walk: Matrix) -> bool:
    scene = body.scene
    return not scene.overlaps(_SPOT, Pose(*walk[0])) and all(
        scene.gap(_SPOT, Pose(x, y), 2 * _RADIUS)[0] > _RADIUS
        for x, y in resample(walk, _RADIUS).tolist()
    )
