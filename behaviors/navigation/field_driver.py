"""Runs the field controllers on a real base, allowing for its limits and latency."""

import math

import numpy as np

from behaviors.control.field_control import PUBLISHED, Gains, accelerations, steering, velocities
from behaviors.navigation.field_request import Guidance
from behaviors.planning.route import COMFORTABLE, make_leg
from hal.commands import Command, Twist
from hal.drive.methods.heading import yaw_rate_to_turn
from hal.geometry import Pose, arc_lengths, wrap
from hal.robot import Robot

_TIGHT_SPEED = 0.2  # fraction of top speed allowed with no spare clearance
_GAP_TIME = 0.3  # s: the speed limit rises by the spare clearance divided by this
_MIN_ROLL = 0.4  # of the field's strength: a car across the field must move to turn
_LATENCY_SHARE = 0.35  # the latency, as a fraction of the torque controller's time constant


def drive_by_velocity(robot: Robot, guidance: Guidance, top_speed: float) -> None:
    strength, error = _sample_field(robot, guidance, top_speed, lag=0.0)
    if not robot.motion_model.can_spin:
        _steer(robot, strength, error, robot.pose.distance_to(*guidance.field.goal))
        return
    speed, yaw_rate = velocities(strength, error)
    stoppable = yaw_rate_to_turn(error, robot.drive.state._replace(yaw_rate=0.0), robot.dynamics)
    # A base that can spin does not need to reverse onto ground that may be unseen.
    robot.drive.request(max(speed, 0.0), min(yaw_rate, stoppable, key=abs))


def drive_by_torque(robot: Robot, guidance: Guidance, top_speed: float) -> None:
    """Use the published gains, time-scaled to be as fast as the base's latency allows."""
    loop, motion = robot.drive.loop, robot.motion
    assert loop
    scale = min(_LATENCY_SHARE / (robot.dynamics.latency + robot.timing.expected), 2.0)
    ahead, turn, damping, turn_damping = PUBLISHED
    gains = Gains(ahead * scale, turn * scale**2, damping * scale, turn_damping * scale)
    strength, error = _sample_field(robot, guidance, top_speed, lag=1 / gains.ahead)
    strength *= math.cos(error) > 0
    wanted = accelerations(strength, error, motion.speed, motion.yaw_rate, gains)
    moving = Command(motion.speed, motion.yaw_rate)
    drag = np.sign(np.where(moving, moving, wanted)) * loop.chassis.drag(moving)
    robot.drive.push(loop.chassis.efforts(*(wanted + drag).tolist()))


def _steer(robot: Robot, strength: float, error: float, distance: float) -> None:
    """A car that is reversing continues until it can drive forwards onto the field or the goal."""
    dynamics = robot.dynamics
    steepest = math.pi / 2
    if robot.drive.last.speed < 0:
        steepest = math.asin(min(distance / (3 * robot.motion_model.turning_radius), 0.7))
    turn = min(strength / min(dynamics.wheelbase, distance / 3), PUBLISHED.turn)
    speed, yaw_rate = velocities(strength, error, Gains(turn=turn))
    speed = max(abs(speed), _MIN_ROLL * strength)
    if abs(error) > steepest and dynamics.reverse_speed:
        speed = -speed
    robot.drive.steer(Twist(speed, steering(speed, yaw_rate, dynamics.wheelbase)))


def _sample_field(
    robot: Robot, guidance: Guidance, top_speed: float, lag: float
) -> tuple[float, float]:
    """The field's strength and the heading error, at the pose where the next command will act.

    The strength is the speed at which a controller whose speed lags by `lag` can drive the
    streamline ahead.
    """
    dynamics, motion, field = robot.dynamics, robot.motion, guidance.field
    distance = robot.pose.distance_to(*field.goal)
    travel = min(motion.speed * dynamics.latency, distance / 2)
    pose = robot.pose.compose(Pose(travel, 0.0, motion.yaw_rate * dynamics.latency))
    # Sample at a car's middle, or as far ahead as the heading lags, to prevent weaving.
    lead = dynamics.wheelbase / 2 or max(motion.speed, 0.0) / PUBLISHED.turn
    probe = pose.compose(Pose(min(lead, distance / 2)))
    top_speed = min(top_speed, robot.drive.top_speed)
    reach = top_speed**2 / dynamics.deceleration + top_speed * lag + robot.shape.length
    line = field.streamline(probe.x, probe.y, reach)
    if len(line) < 2:
        return 0.0, 0.0
    spare = guidance.costmap.clearance_at(line) - guidance.costmap.radius
    limits = np.minimum(_TIGHT_SPEED * dynamics.speed + spare.clip(0.0) / _GAP_TIME, top_speed)
    leg = make_leg(dynamics, line, limits, field.resolution)
    strength = leg.speeds[: math.ceil(abs(motion.speed) * lag / leg.spacing) + 1].min()
    left = max(arc_lengths(line)[-1], distance)
    stopping = dynamics.speed_to_stop_within(COMFORTABLE**2 * left, lag)
    strength = min(strength, stopping, left / (2 * lag + dynamics.latency + robot.timing.expected))
    direction = field.direction(probe.x, probe.y)
    return float(strength), 0.0 if math.isnan(direction) else wrap(direction - pose.yaw)
