"""The guard's rules for what no scan shows: where people are about to be, and blind spots."""

import math

import numpy as np

from behaviors.control.collision_checker import CollisionChecker
from behaviors.control.envelope import OBSTACLE, guarded
from hal.commands import STOP, Command
from hal.compiled import Flags, Floats, Matrix
from hal.geometry import Pose
from hal.perception.tracks import ObstacleTrack
from hal.perception.visibility import START_CIRCLE
from hal.robot import Robot

_IN_HAND = 0.6  # s by which the robot should be at rest before someone reaches its way
_BERTH = 0.1  # m round someone, for what their speed and size are out by
_CLOSE_BY = 1.0  # m from the body to a blind corner: a stride, and the breadth of a person
_SPACING = 0.1  # m
_RING = np.column_stack([f(np.linspace(0, math.tau, 16, False)) for f in (np.cos, np.sin)])
_SWING = 0.15  # rad ahead, at which a spin's corners are looked for
_GOES_ON = 1.5  # radii for which a wall may go on out of sight
_LURKING = 3.0  # s for which someone who was nearby may be in a blind spot
_CREEP = 0.2  # m/s, of a corner that swings over unseen ground


def limit_near_people(robot: Robot, checker: CollisionChecker, wanted: Command) -> Command:
    """An intent, slowed to keep off the ground that movers will cover before the robot can stop."""
    if not (movers := robot.range.movers):
        return wanted
    dynamics, motion = robot.dynamics, robot.motion
    braking = max(abs(motion.speed), abs(robot.drive.last.speed)) / dynamics.deceleration
    seconds = dynamics.latency + robot.timing.expected + braking + _IN_HAND
    yaw = robot.range.odometry.yaw
    own = motion.speed * np.array([math.cos(yaw), math.sin(yaw)])
    if not all(_walk(robot, mover, (mover.velocity - own) * seconds)[1].all() for mover in movers):
        return STOP  # so that it is at rest if they do meet
    ground = np.vstack([_coming_ground(robot, mover, seconds) for mover in movers])
    command, hindrance = guarded(checker.within(math.inf, ground), wanted)
    return command if hindrance == OBSTACLE else wanted


def _coming_ground(robot: Robot, mover: ObstacleTrack, seconds: float) -> Matrix:
    """In the body's frame. It ends at the body, so someone who follows does not bar the way."""
    places, clear = _walk(robot, mover, mover.velocity * seconds)
    return np.reshape(places[clear, None] + (mover.radius + _BERTH) * _RING, (-1, 2))


def _walk(robot: Robot, mover: ObstacleTrack, way: Floats) -> tuple[Matrix, Flags]:
    """Places along a mover's way, in the body's frame, and which come before it meets the body."""
    shape = robot.shape
    shares = np.linspace(0, 1, math.ceil(math.hypot(*way) / _SPACING) + 1)
    places = robot.range.odometry.to_local(mover.place + shares[:, None] * way)
    nearest = np.clip(places, (-shape.rear, -shape.right), (shape.front, shape.left))
    return places, np.logical_and.accumulate(
        np.hypot(*(places - nearest).T) > mover.radius + _BERTH
    )


def reverses_blind_near_people(robot: Robot, wanted: Command) -> bool:
    """Whether this leads into a blind spot, with someone lately on the move nearby."""
    sensed, shape = robot.range, robot.shape
    if not wanted.speed or robot.clock.now - sensed.company_at > _LURKING:
        return False
    onward = sensed.odometry.compose(Pose(math.copysign(2 * shape.radius, wanted.speed)))
    return not sensed.visibility.faces(onward.x, onward.y)


def limit_at_corners(robot: Robot, wanted: Command) -> Command:
    """An intent, slowed in time to pass each blind corner at the robot file's speed for that."""
    slowest, shape, dynamics = robot.description.safety.corner_speed, robot.shape, robot.dynamics
    if slowest is None or abs(wanted.speed) <= slowest:
        return wanted
    way = math.inf  # to the first place that is close by one
    for x, y in robot.range.corners.tolist():
        ahead = x - shape.front if wanted.speed > 0 else -x - shape.rear
        aside = max(y - shape.left, -y - shape.right, 0.0)
        if ahead > 0 and aside < _CLOSE_BY:
            way = min(way, ahead - math.sqrt(_CLOSE_BY**2 - aside**2))
    if math.isinf(way):
        return wanted
    way = max(way - abs(robot.motion.speed) * (dynamics.latency + robot.timing.expected), 0.0)
    return dynamics.capped(wanted, math.sqrt(slowest**2 + 2 * dynamics.deceleration * way))


def spins_blind(robot: Robot, command: Command) -> bool:
    """Whether this is a spin that takes a corner over ground that no lidar has had in view."""
    return bool(_blind_corners(robot, command))


def limit_blind_spin(robot: Robot, wanted: Command) -> Command:
    """What is left of a blind spin: nothing if a wall may go on into it, else a creep.

    To bar it outright would leave a robot that cannot see behind it unable to turn where it starts.
    """
    if any(_may_reach(robot, corner) for corner in _blind_corners(robot, wanted)):
        return Command(wanted.speed, 0.0)
    share = min(_CREEP / robot.shape.radius / abs(wanted.turn), 1.0)
    return Command(share * wanted.speed, share * wanted.turn)


def _blind_corners(robot: Robot, command: Command) -> list[Floats]:
    """Where a spin is about to take corners over such ground, in the body's frame."""
    shape, sensed = robot.shape, robot.range
    spins = robot.motion_model.can_spin and abs(command.turn) * shape.radius > 2 * abs(
        command.speed
    )
    if not (spins and sensed.lidars):
        return []
    corners = Pose(yaw=math.copysign(_SWING, command.turn)).to_parent(shape.footprint)
    return [
        corner
        for corner, place in zip(corners, sensed.odometry.to_parent(corners).tolist(), strict=True)
        # Ground behind a known surface is unseen too, but there the envelope knows better.
        if sensed.visibility.never_faced(*place)
        and _gap(sensed.points, corner) > _SWING * shape.radius * 2
    ]


def _may_reach(robot: Robot, corner: Floats) -> bool:
    """Whether the surface nearest to a corner, continued straight on, enters the turning circle."""
    points, radius = robot.range.points, robot.shape.radius
    if _gap(points, corner) > _GOES_ON * radius:
        return False
    end = points[np.hypot(*(points - corner).T).argmin()]
    surface = points[np.hypot(*(points - end).T) < radius]
    along = np.linalg.svd(surface - surface.mean(axis=0), full_matrices=False)[2][0]
    reach = np.clip(-end @ along, -_GOES_ON * radius, _GOES_ON * radius)
    is_wall = np.ptp(surface @ along) > radius / 2
    return bool(is_wall and math.hypot(*(end + reach * along)) < START_CIRCLE * radius)


def _gap(points: Matrix, place: Floats) -> float:
    return float(np.hypot(*(points - place).T).min(initial=math.inf))
