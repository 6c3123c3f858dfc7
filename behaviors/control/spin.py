"""Turning on the spot through an angle."""

import math

from behaviors.planning.route import COMFORTABLE
from hal.robot import Robot

HEADING_TOLERANCE = math.radians(2)


def spin(
    robot: Robot, angle: float, top_rate: float = math.inf, tolerance: float = HEADING_TOLERANCE
) -> bool:
    """Set this tick's intent for the remaining angle. Returns True once the robot has settled."""
    dynamics = robot.dynamics
    if abs(angle) < tolerance and robot.motion.still:
        return True
    left = angle - robot.motion.yaw_rate * dynamics.latency
    gain = min(4.0, 0.5 / (dynamics.latency + robot.timing.expected))
    stoppable = math.sqrt(COMFORTABLE * dynamics.turn_change * abs(left))
    robot.drive.request(0.0, math.copysign(min(stoppable, gain * abs(left), top_rate), left))
    return False
