"""Whether the base is moving or may move, and on whose command.

The status topic, the console's Stop button, focus loss, the failsafe and `may_roam` all read this.
"""

from typing import NamedTuple

from behaviors.level import Level
from behaviors.supervision.desk import Desk
from behaviors.supervision.source import Source
from hal.drive.dynamics import yaw_rate_of
from hal.drive.method import Method
from hal.robot import Robot

_ATTENDED = Source.JOYSTICK, Source.HEADING, Source.WAYPOINTS, Source.WANDERING


class MotionStatus(NamedTuple):
    source: Source  # NONE only if the base is at rest and nothing may move it
    busy: bool  # whether the runtime may drive the base, even if it is holding still just now
    attended: bool  # whether it must stop when the operator's window loses focus


def motion_status(robot: Robot, desk: Desk) -> MotionStatus:
    ordered = ordered_source(robot, desk)
    if desk.bump_reflex.is_retreating(robot.clock.now):
        driving = Source.REFLEX
    else:
        driving = ordered or (Source.LEVEL if desk.source is Source.LEVEL else Source.NONE)
    source = driving or (Source.COASTING if _is_moving(robot) else Source.NONE)
    return MotionStatus(
        Source.REMOTE if robot.motion.manual else source, bool(driving), ordered in _ATTENDED
    )


def ordered_source(robot: Robot, desk: Desk) -> Source:
    """What the operator's orders give the base to, in the priority that the level trees have."""
    methods = robot.drive.methods
    if desk.navigating and desk.level >= Level.COLLABORATIVE:
        return Source.TARGET
    if desk.mission_running:
        return Source.MISSION
    if desk.level is Level.AUTONOMOUS and not desk.has_task:
        return Source.EXPLORING
    if methods.deflected:
        return Source.JOYSTICK
    if methods.busy:
        return Source.WAYPOINTS if methods.waypoints.executing else Source.HEADING
    if desk.level is Level.SHARED and may_roam(robot, desk):
        return Source.WANDERING
    return Source.NONE


def may_roam(robot: Robot, desk: Desk) -> bool:
    """Whether obstacle avoidance may drive, alone or steering for the operator."""
    methods = robot.drive.methods
    invited = methods.active is Method.SPEED or methods.deflected or methods.busy
    return invited and not desk.mission_running


def _is_moving(robot: Robot) -> bool:
    """Odometry can lag or freeze, so recent commands count too."""
    commands = robot.drive.last, robot.drive.due(robot.clock.now)
    commanded = any(one.speed or yaw_rate_of(robot.dynamics, *one) for one in commands)
    return commanded or not robot.motion.still
