"""Turns the robot back while its battery can still get it home."""

import math
from functools import partial

from autonomy.authority.controls import Controls
from behaviors.homing.retrace import RetraceSettings, line_through
from behaviors.homing.retro_traverse import RetroTraverse
from behaviors.level import Level
from behaviors.navigation.go_to import GoHome
from hal.errors import RefusedError
from hal.geometry import arc_lengths
from hal.mapping.trail.breadcrumbs import Crumb
from hal.mapping.trail.job import TrailJob
from hal.robot import Robot
from trees.composites import Selector
from trees.mission import Mission

_IN_HAND = 1.4  # times the charge that the way back should take
_MEASURABLE = 0.01  # of the battery
_MEASURE_EVERY = 10.0  # s


class BatteryFailsafe:
    """The charge that a metre takes is measured as the robot drives."""

    def __init__(self, robot: Robot, operator: Controls) -> None:
        self._robot, self._operator = robot, operator
        self._charge = robot.health.battery
        self._spent = 0.0  # while moving
        self._way_back = self._measured_from = 0.0  # m; and the distance driven by then
        self._job: TrailJob[float] | None = None
        self._measured_at, self._asked_from = -math.inf, 0.0
        self._turned_back = False

    @property
    def needed(self) -> float:
        """The charge at which the robot must turn back."""
        robot = self._robot
        per_metre = self._spent / robot.motion.distance if self._spent > _MEASURABLE else 0.0
        way_back = self._way_back + robot.motion.distance - self._measured_from
        return robot.health.reserve + _IN_HAND * per_metre * way_back

    def update(self) -> None:
        robot, before, self._charge = self._robot, self._charge, self._robot.health.battery
        if self._charge is None:
            return
        if before is not None and not robot.motion.still:
            self._spent += before - self._charge
        if self._charge > self.needed:
            self._turned_back &= self._charge < self.needed + 0.1  # until it has been charged
        elif self._job is None and robot.clock.now - self._measured_at < _MEASURE_EVERY:
            self._turn_back(self._charge)
        else:
            self._measure_the_way_back()  # `needed` takes every metre since to have led away

    def _measure_the_way_back(self) -> None:
        robot = self._robot
        if self._job is None and not self._turned_back:
            self._asked_from = robot.motion.distance
            self._job = robot.trail.submit(partial(_length_back, robot), 0.5)
        if self._job and self._job.poll():
            self._way_back, self._measured_from = self._job.result(), self._asked_from
            self._job, self._measured_at = None, robot.clock.now

    def _turn_back(self, charge: float) -> None:
        """Once. An operator who is driving is only told, and one who overrules it is obeyed."""
        robot, operator = self._robot, self._operator
        if self._turned_back:
            return
        self._turned_back = True
        why = f"the battery is at {charge:.0%}, and home is {self._way_back:.0f} m back"
        robot.events.add("battery", why)
        task = operator.assignment
        on_a_mission = task is not None and task.running
        if (operator.level < Level.SHARED and not on_a_mission) or (
            task and on_a_mission and task.mission.only_goes_back
        ):
            return
        name, operator.name = operator.name, "the robot"
        try:
            operator.interrupt(
                Mission(
                    "return on a low battery", Selector([RetroTraverse(cut_loops=True), GoHome()])
                )
            )
        except RefusedError as refusal:
            operator.stop(f"{why}; {refusal}")
        operator.name = name


def _length_back(robot: Robot, crumbs: list[Crumb]) -> float:
    if not crumbs:
        return 0.0
    return float(
        arc_lengths(line_through(robot, crumbs[::-1], RetraceSettings(), cut_loops=True))[-1]
    )
