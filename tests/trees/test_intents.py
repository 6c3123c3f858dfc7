"""A motion request is withdrawn when its branch fails or is pre-empted."""

import py_trees
import pytest
from py_trees.common import Status

from autonomy.levels import load_levels
from behaviors.navigation.simple_moves import Drive, Hold, Wait
from behaviors.node import Node
from behaviors.safety.conditions import BatteryAbove
from hal.commands import Sides
from trees.composites import Parallel, Selector, Sequence
from trees.decorators import ForceSuccess, Invert, Repeat, Retry, Timeout, Wrapper


class Plain(py_trees.behaviour.Behaviour):
    """A plain py_trees behaviour that requests motion."""

    def __init__(self, result=Status.RUNNING, speed=1.0, last_speed=None):
        super().__init__("plain")
        self.result, self.speed, self.last_speed = result, speed, last_speed

    def setup(self, context):
        self.drive = context.robot.drive

    def update(self):
        self.drive.request(self.speed)
        return self.result

    def terminate(self, new_status):
        if self.last_speed is not None:
            self.drive.request(self.last_speed)


class Restart(Wrapper):
    """Pre-empts its child on every tick, and keeps running."""

    def update(self):
        self.decorated.stop(Status.INVALID)
        return Status.RUNNING


def ahead(speed=1.0):
    return Drive(speed=speed, seconds=99)


def never():
    return BatteryAbove(level="100 %")


def plain_parallel(*children):
    return py_trees.composites.Parallel(
        "p", py_trees.common.ParallelPolicy.SuccessOnAll(), children
    )


DEAD_BRANCHES = {
    "a parallel that fails": lambda: Parallel([ahead(), never()]),
    "a parallel that fails first": lambda: Parallel([never(), ahead()]),
    "a parallel that ends": lambda: Parallel([ahead(), Wait(seconds=0)], until="any"),
    "a timeout": lambda: Timeout(ahead(), seconds=0),
    "a leaf that fails": lambda: Plain(Status.FAILURE),
    "a hidden failure": lambda: ForceSuccess(Plain(Status.FAILURE)),
    "a retried failure": lambda: Retry(Plain(Status.FAILURE), attempts="forever"),
    "an inverted success": lambda: Invert(Plain(Status.SUCCESS)),
    "a sequence that fails later": lambda: Sequence([Plain(Status.SUCCESS), never()]),
    "plain py_trees": lambda: plain_parallel(Plain(), py_trees.behaviours.Failure("no")),
    "a plain decorator": lambda: py_trees.decorators.RunningIsFailure("d", Plain()),
    "a decorator that pre-empts": lambda: Restart(Sequence([ahead()])),
    "a request in terminate": lambda: Timeout(Plain(last_speed=1.0), seconds=0),
    "terminate in a race": lambda: Parallel([Plain(last_speed=1.0), Wait(seconds=0)], until="any"),
    "terminate on a restart": lambda: Restart(Plain(last_speed=1.0)),
}


def on_every_tick(branch):
    return Repeat(Selector([branch, Hold()], memory=False))


@pytest.mark.parametrize("name", DEAD_BRANCHES)
def test_a_branch_that_fails_or_is_preempted_does_not_move_the_robot(rig, name):
    run = rig()
    assignment = run.start(on_every_tick(DEAD_BRANCHES[name]()))
    assert not run.step(1, lambda: run.robot.drive.last.speed)
    assert assignment.running


@pytest.mark.parametrize("name", DEAD_BRANCHES)
def test_an_earlier_siblings_request_survives(rig, name):
    run = rig()
    run.start(Parallel([ahead(0.3), on_every_tick(DEAD_BRANCHES[name]())]))
    run.step(1)
    assert run.robot.drive.last.speed == pytest.approx(0.3)


def test_a_leaf_that_asks_and_succeeds_on_every_tick_drives(rig):
    run = rig()
    run.start(Repeat(Plain(Status.SUCCESS, 0.3)))
    run.step(1)
    assert run.robot.drive.last.speed == pytest.approx(0.3)


def test_a_preempted_node_cannot_overrule_the_branch_that_took_over(rig):
    run, urgent = rig(), Plain(Status.FAILURE, 0.3)
    run.start(Selector([urgent, Plain(speed=0.3, last_speed=0.0)], memory=False))
    run.step(1)
    urgent.result = Status.RUNNING
    assert not run.step(0.5, lambda: run.robot.drive.last.speed < 0.29)


def test_a_mission_that_has_ended_leaves_no_request(rig):
    run = rig()
    run.step(0.5)
    run.run(Plain(Status.SUCCESS))
    assert run.robot.drive.last.speed == 0
    run.start(Plain(speed=0.0, last_speed=1.0))
    run.step(0.2)
    run.operator.abort()
    assert not run.step(0.2, lambda: run.robot.drive.last.speed)


def test_a_torque_request_is_withdrawn_too(rig):
    class Push(Node):
        def update(self):
            self.robot.drive.push(Sides(1.0, 1.0))  # too little to move, so its motion is a stop
            return Status.FAILURE

    run, idle = rig("tracked"), rig("tracked")
    run.start(on_every_tick(Push()))
    run.step(1)
    idle.step(1)
    assert run.kernel.output == idle.kernel.output


def test_a_level_whose_tree_fails_on_every_tick_does_not_drive(rig, write, tmp_path):
    write(
        """
        format: 1
        subtrees:
          drive: {tree: {drive: {speed: 0.2, seconds: 99}}}
          alongside: {tree: {battery_above: {level: 100 %}}}
        tree: {parallel: [{subtree: drive}, {subtree: alongside}, unguarded_motion]}
        """,
        "teleop.yaml",
    )
    run = rig(level_trees=load_levels(tmp_path))
    assert not run.step(1, lambda: run.robot.drive.last.speed)
