"""One mission, from its start to its end."""

import math
from typing import Any

from autonomy.kernel import Kernel
from autonomy.records.report import make_report, rounded
from hal.errors import DeviceError, RefusedError
from hal.sim.simulator import Simulator
from trees.explain import crash_reason
from trees.mission import Mission

_LONGEST_STOP = 20.0  # s for which a finished run goes on ticking, until the robot is still


def run_mission(
    kernel: Kernel, mission: Mission, simulator: Simulator | None = None, limit: float = math.inf
) -> dict[str, Any]:
    """The report, whatever happens. In simulation a collision fails the run."""
    robot, operator = kernel.robot, kernel.operator
    failure = ""
    try:
        failure = _see_through(kernel, mission, simulator, limit)
    except (DeviceError, RefusedError) as error:
        failure = str(error)
    except KeyboardInterrupt:
        failure = "interrupted"
    except (Exception, SystemExit) as error:
        failure = crash_reason(error)
    if failure:
        operator.halt(failure)
    for channel in robot.hazards.values():
        channel.conclude()
    about: dict[str, Any] = {"mission": mission.name, "robot": robot.description.name}
    if simulator:
        truth = {"pose": rounded(simulator.pose), "contacts": len(simulator.contacts)}
        about["simulation"] = {"world": simulator.world.name} | truth
    return make_report(failure, robot, **about)


def _see_through(
    kernel: Kernel, mission: Mission, simulator: Simulator | None, limit: float
) -> str:
    robot, operator = kernel.robot, kernel.operator

    def begin() -> None:  # within the first tick, when the battery and the sensors are known
        if operator.assignment is None:
            operator.name = "the run"
            operator.start(mission)

    unattended = not kernel.inputs
    kernel.inputs.insert(0, begin)
    kernel.tick()
    assignment = operator.assignment
    assert assignment
    while not assignment.over:
        if robot.clock.now >= limit:
            operator.halt(f"the time limit of {limit:g} s passed ({assignment.activity})")
        elif unattended and operator.assignment is assignment and not assignment.running:
            operator.abort(f"paused {assignment.reason}, with no operator to resume it")
        elif mishap := _mishap(simulator, kernel):
            operator.halt(mishap)
        else:
            kernel.tick()
    kernel.inputs.clear()
    operator.stop("the run is over")
    ended = robot.clock.now
    try:
        while (
            not (robot.motion.still or robot.motion.manual)
            and robot.clock.now < ended + _LONGEST_STOP
        ):
            kernel.tick()
    except DeviceError:  # the mission's result stands, and the far side has the base
        pass
    return assignment.reason or _mishap(simulator, kernel)


def _mishap(simulator: Simulator | None, kernel: Kernel) -> str:
    if simulator is None:
        return ""
    if simulator.fell:
        return "the simulated robot fell over a drop"
    if simulator.contacts:
        description = kernel.robot.description
        feels = any(sensor.type == "bumper" for sensor in description.sensors.values())
        hit = next((c for c in simulator.contacts if not (c.moving and abs(c.speed) < 0.05)), None)
        if hit and description.safety.range_guard and not feels:
            return f"the simulated robot hit something at ({hit.x:.2f}, {hit.y:.2f})"
    return ""
