"""From a target to a payload's joints, and to a place for the base if it is out of reach."""

import math
from typing import TYPE_CHECKING

from behaviors.planning.viewpoints import find_viewpoint, in_sight
from behaviors.supervision.targets import ImagingTarget, SensorTarget
from hal.attributes.payloads import PayloadState
from hal.commands import STOP
from hal.config.payloads import Arm, Camera, Joints
from hal.geometry import Pose
from hal.robot import Robot

if TYPE_CHECKING:
    from behaviors.supervision.tasks import PayloadTask

_ON_TARGET = math.radians(3)
_ON_POINT = 0.02  # m


def within_reach(robot: Robot, payload: PayloadState, task: "PayloadTask") -> bool:
    model, mount = payload.model, robot.pose.compose(Pose(*payload.model.mount))
    joints = _joints(robot.pose, model, task)
    if isinstance(model, Camera):
        reaches = (
            joints == model.limited(joints or ())
            and mount.distance_to(*task.commanded) <= model.range
        )
    else:
        reaches = joints is not None
    return reaches and in_sight(robot.grid, mount[:2], task.commanded, _own_size(robot, task))


def aim(robot: Robot, payload: PayloadState, task: "PayloadTask", reachable: bool) -> bool:
    """Ask for the joints that serve a task. True while the measured joints do."""
    model, motion = payload.model, robot.motion
    now = _joints(robot.pose, model, task)
    if isinstance(model, Arm):
        out = reachable and motion.still and robot.drive.intent == STOP
        payload.wanted = now if out and now else model.rest
        tip, wanted = (
            model.elbow_and_tip(joints)[1] for joints in (payload.joints, payload.wanted)
        )
        return out and now is not None and tip.distance_to(wanted.x, wanted.y) < _ON_POINT
    lead = robot.dynamics.latency / 2 + robot.timing.expected / 2  # until the joints get there
    soon = robot.pose.compose(Pose(motion.speed * lead, 0.0, motion.yaw_rate * lead))
    payload.wanted = model.limited(_joints(soon, model, task) or model.rest)
    pan, tilt, _ = model.travel(payload.joints, now or model.rest)
    return reachable and math.hypot(pan, tilt) < _ON_TARGET


def place_for_base(robot: Robot, payload: PayloadState, task: "PayloadTask") -> Pose | None:
    """The nearest pose from which the payload can do a task, facing it."""
    model, (x, y), shape = payload.model, task.commanded, robot.shape
    if isinstance(model, Camera):
        farthest = min(0.7 * model.range, max(robot.pose.distance_to(x, y), 4 * shape.length))
        distances = [farthest, farthest / 2, farthest / 4]
    else:
        standoff = task.target.standoff if isinstance(task.target, SensorTarget) else 0.0
        distances = [model.mount[0] + standoff + share * sum(model.links) for share in (0.7, 0.85)]
    room = shape.radius + robot.description.safety.margin
    for distance in distances:
        if spot := find_viewpoint(
            robot.grid, (x, y), distance, robot.pose[:2], room, _own_size(robot, task)
        ):
            return Pose(*spot, math.atan2(y - spot[1], x - spot[0]) - model.mount[2])
    return None


def _joints(pose: Pose, model: Camera | Arm, task: "PayloadTask") -> Joints | None:
    x, y, _ = pose.towards(Pose(*task.commanded))
    target = task.target
    if isinstance(model, Camera):
        assert isinstance(target, ImagingTarget)
        return model.towards(x, y, target.z, target.size)
    if isinstance(target, SensorTarget):
        x, y, _ = Pose(x, y, math.atan2(y - model.mount[1], x - model.mount[0])).compose(
            Pose(-target.standoff)
        )
    return model.towards(x, y)


def _own_size(robot: Robot, task: "PayloadTask") -> float:
    """What lies this near a target is the target, and hides nothing."""
    return 2 * robot.shape.cell + (
        task.target.size / 2 if isinstance(task.target, ImagingTarget) else 0.0
    )
