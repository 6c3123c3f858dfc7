"""A field's controllers on a real base, which has limits and a latency."""

import math

import numpy as np

from behaviors.control.field_control import PUBLISHED, Gains, accelerations, steering, velocities
from behaviors.navigation.field_request import Guidance
from behaviors.planning.route import COMFORTABLE, make_leg
from hal.commands import Command
from hal.drive.methods.heading import yaw_rate_to_turn
from hal.geometry import Pose, arc_lengths, wrap
from hal.robot import Robot

_SQUEEZING = 0.2  # of top speed, with no room to spare
_GAP_TIME = 0.3  # s: each metre of spare room allows this much faster
_LEAST_ROLL = 0.4  # of the field's strength: a car at right angles to it must roll to turn
_QUICKNESS = 0.35  # how much of the torque controller's time constant the latency may take up


def drive_by_velocity(robot: Robot, guidance: Guidance, top_speed: float) -> None:
    strength, error = _sense(robot, guidance, top_speed, lag=0.0)
    if not robot.motion_model.can_spin:
        _steer(robot, strength, error, robot.pose.distance_to(*guidance.field.goal))
        return
    speed, yaw_rate = velocities(strength, error)
    stoppable = yaw_rate_to_turn(error, robot.drive.state._replace(yaw_rate=0.0), robot.dynamics)
    # It can turn on the spot, so it need not back into what it may not have seen.
    robot.drive.request(max(speed, 0.0), min(yaw_rate, stoppable, key=abs))


def drive_by_torque(robot: Robot, guidance: Guidance, top_speed: float) -> None:
    """The published gains, on a clock that is as quick as the base's latency allows."""
    loop, motion = robot.drive.loop, robot.motion
    assert loop
    quick = min(_QUICKNESS / (robot.dynamics.latency + robot.timing.expected), 2.0)
    ahead, turn, damping, turn_damping = PUBLISHED
    gains = Gains(ahead * quick, turn * quick**2, damping * quick, turn_damping * quick)
    strength, error = _sense(robot, guidance, top_speed, lag=1 / gains.ahead)
    strength *= math.cos(error) > 0
    wanted = accelerations(strength, error, motion.speed, motion.yaw_rate, gains)
    moving = Command(motion.speed, motion.yaw_rate)
    drag = np.sign(np.where(moving, moving, wanted)) * loop.chassis.drag(moving)
    robot.drive.push(loop.chassis.efforts(*(wanted + drag).tolist()))


def _steer(robot: Robot, strength: float, error: float, distance: float) -> None:
    """A car that has begun to back up goes on until it can drive onto the field, or the goal."""
    dynamics = robot.dynamics
    steepest = math.pi / 2
    if robot.drive.last.speed < 0:
        steepest = math.asin(min(distance / (3 * robot.motion_model.turning_radius), 0.7))
    turn = min(strength / min(dynamics.wheelbase, distance / 3), PUBLISHED.turn)
    speed, yaw_rate = velocities(strength, error, Gains(turn=turn))
    speed = max(abs(speed), _LEAST_ROLL * strength)
    if abs(error) > steepest and dynamics.reverse_speed:
        speed = -speed
    robot.drive.steer(Command(speed, steering(speed, yaw_rate, dynamics.wheelbase)))


def _sense(robot: Robot, guidance: Guidance, top_speed: float, lag: float) -> tuple[float, float]:
    """The field's strength, and the turn that would face along it, where a command will act.

    The strength is the speed at which the coming streamline can be driven by a controller
    whose speed lags by `lag`.
    """
    dynamics, motion, field = robot.dynamics, robot.motion, guidance.field
    distance = robot.pose.distance_to(*field.goal)
    travel = min(motion.speed * dynamics.latency, distance / 2)
    pose = robot.pose.compose(Pose(travel, 0.0, motion.yaw_rate * dynamics.latency))
    # Read from a car's middle, or as far ahead as the heading lags, which stops it weaving.
    lead = dynamics.wheelbase / 2 or max(motion.speed, 0.0) / PUBLISHED.turn
    probe = pose.compose(Pose(min(lead, distance / 2)))
    top_speed = min(top_speed, robot.drive.top_speed)
    reach = top_speed**2 / dynamics.deceleration + top_speed * lag + robot.shape.length
    line = field.streamline(probe.x, probe.y, reach)
    if len(line) < 2:
        return 0.0, 0.0
    spare = guidance.costmap.clearance_at(line) - guidance.costmap.radius
    limits = np.minimum(_SQUEEZING * dynamics.speed + spare.clip(0.0) / _GAP_TIME, top_speed)
    leg = make_leg(dynamics, line, limits, field.resolution)
    strength = leg.speeds[: math.ceil(abs(motion.speed) * lag / leg.spacing) + 1].min()
    left = max(arc_lengths(line)[-1], distance)
    stopping = dynamics.speed_to_stop_within(COMFORTABLE**2 * left, lag)
    strength = min(strength, stopping, left / (2 * lag + dynamics.latency + robot.timing.expected))
    direction = field.direction(probe.x, probe.y)
    return float(strength), 0.0 if math.isnan(direction) else wrap(direction - pose.yaw)
