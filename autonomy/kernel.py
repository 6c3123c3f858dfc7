"""One tick: devices, attributes, the mission, the guard, and the base."""

import uuid
from typing import Self

import py_trees
from py_trees.common import Status

from behaviors.node import Context
from behaviors.safety.guarded_motion import GuardedMotion
from hal.compiled import compile_all
from hal.description import RobotDescription
from hal.drivers.devices import Devices
from hal.mapping.prior import Prior
from hal.robot import Robot


class Kernel:
    def __init__(
        self, description: RobotDescription, devices: Devices, prior: Prior | None = None
    ) -> None:
        self.robot = Robot(description, prior, devices.lockstep)
        self.devices = devices
        self.context = Context(self.robot, f"/{uuid.uuid4().hex}", self.robot.clock)
        self.guard = GuardedMotion()
        self.guard.setup(context=self.context)
        self.mission = None

    def start(self, root) -> None:
        py_trees.trees.setup(root, context=self.context)
        self.mission = root

    def tick(self) -> None:
        self.robot.update(self.devices.read())
        if self.mission.status in (Status.INVALID, Status.RUNNING):
            self.mission.tick_once()
        self.guard.tick_once()
        self.devices.send(self.robot.finish_tick())
