"""The kernel, which runs one tick: read devices, take orders, tick the tree, send output."""

import contextlib
from collections.abc import Callable
from typing import Self

from autonomy.authority.battery_failsafe import BatteryFailsafe
from autonomy.authority.interlock import Interlock
from autonomy.levels import Levels, LevelTrees, load_levels
from autonomy.operator import Operator
from autonomy.preload import preload_libraries
from behaviors.explain import crash_reason
from behaviors.supervision.operator_state import OperatorState
from hal.commands import AT_REST, STOP, Output
from hal.description import RobotDescription
from hal.devices import Devices
from hal.errors import DeviceError
from hal.mapping.prior import Prior
from hal.robot import Robot


class Kernel:
    def __init__(
        self,
        description: RobotDescription,
        devices: Devices,
        prior: Prior | None = None,
        level_trees: LevelTrees | None = None,
        inline_work: bool | None = None,
    ) -> None:
        """Slow work runs inline if `devices.lockstep`, unless `inline_work` says otherwise."""
        self.lockstep = devices.lockstep
        if not self.lockstep:
            preload_libraries()
        inline = self.lockstep if inline_work is None else inline_work
        self.robot = Robot(description, prior, inline)
        self.operator_state = self.desk = OperatorState()  # `desk` is the released name
        self.levels = Levels(self.robot, self.operator_state, level_trees or load_levels())
        self.operator = Operator(self.robot, self.operator_state, self.levels)
        self.interlock = Interlock(self.robot, self.operator, devices)
        self.battery_failsafe = BatteryFailsafe(self.robot, self.operator)
        self.inputs: list[Callable[[], None]] = []  # called before the tree; may give orders
        self.observers: list[Callable[[], None]] = []  # called after the output is sent
        self.output: Output = STOP  # what the base was last sent
        self.ticking = False
        self._devices = devices

    def tick(self) -> None:
        self.robot.update(self._devices.read())
        self.ticking = True
        for poll in self.inputs:
            poll()
        with self.operator.command_log.muted():
            self._decide()
        if self.robot.payloads:
            self._devices.aim(self.robot.payloads.aims())
        output = self.robot.finish_tick()
        self.output, self.ticking = STOP if self.interlock.reason else output, False
        self._devices.send(self.output)
        for observe in self.observers:
            observe()
        self.robot.worker.end_tick()

    def _decide(self) -> None:
        self.operator.update()
        if self.interlock.reason:
            self.interlock.hold()
            return
        if halted := self.robot.health.halted:
            self.operator.inhibit(halted)
            return
        try:
            self.battery_failsafe.update()
            self.levels.tick()
        except Exception as error:
            self.robot.drive.authorise(AT_REST)
            self.operator.halt(crash_reason(error))

    def close(self) -> None:
        """Stop the base and release all resources. The robot's attributes stay readable."""
        if self.robot.drive.last != AT_REST:
            with contextlib.suppress(DeviceError):
                self._devices.send(STOP)
        self._devices.close()
        self.operator.close()
        self.levels.close()
        self.robot.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
