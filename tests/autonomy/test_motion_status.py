"""The motion status: whether the base moves, and on whose command."""

import pytest

from autonomy.levels import load_levels
from behaviors.navigation.go_to import GoTo
from behaviors.navigation.simple_moves import Wait
from behaviors.recovery.avoid_obstacles import AvoidObstacles
from behaviors.safety.conditions import BatteryAbove
from behaviors.supervision.targets import NavigationTarget
from hal.commands import Command


def test_shared_during_a_mission_says_that_the_robot_wanders(linked):
    run = linked()
    remote = run.owner()
    run.mission(remote, "{go_to: {x: 30, y: 0}}")
    run.step(1)
    assert (remote.status["source"], remote.status["attended"]) == ("mission", False)
    run.done(remote.order({"level": "shared"}))
    run.step(1)
    assert run.sim.speed > 0.5
    assert [remote.status[key] for key in ("source", "busy", "attended")] == [
        "wandering",
        True,
        True,
    ]
    run.drive(remote, 0.5)
    assert remote.status["source"] == "joystick"
    run.done(remote.stop())
    assert run.operator.motion == ("coasting", False, False)
    run.step(2)
    assert (remote.status["source"], remote.status["busy"]) == ("", False)


def test_shared_with_another_method_stands_still_and_says_so(rig):
    run = rig()
    run.operator.set_method("heading")
    run.operator.set_level("shared")
    run.step(1)
    assert (run.sim.speed, run.operator.motion) == (0, ("", False, False))
    run.operator.turn_by(1.0)
    assert run.operator.motion == ("heading", True, True)


def test_a_target_drives_only_from_the_collaborative_level_up(rig):
    run = rig()
    run.operator.targets.place(NavigationTarget(x=20, y=0))
    assert run.operator.motion == ("target", True, False)
    run.operator.set_level("safe")
    run.step(1)
    assert run.operator.motion == ("", False, False)


def test_autonomous_explores_only_with_no_task(rig):
    run = rig()
    run.operator.set_level("autonomous")
    assert run.operator.motion == ("exploring", True, False)
    run.start(GoTo(x=9, y=0))
    run.operator.pause()
    assert run.operator.motion == ("", False, False)


def test_the_bases_own_remote_is_named(rig):
    run = rig()
    run.start(Wait(seconds=9))
    run.sim.remote = Command(0.5)
    run.step(0.5)
    assert run.operator.motion == ("remote", True, False)


def test_a_users_level_that_drives_by_itself_is_named(rig, write, tmp_path):
    write(
        """
        format: 1
        subtrees:
          drive: {tree: {drive: {speed: 0.2, seconds: 99}}}
          alongside: {tree: hold}
        tree: {parallel: [{subtree: drive}, unguarded_motion]}
        """,
        "teleop.yaml",
    )
    run = rig(level_trees=load_levels(tmp_path))
    run.step(0.5)
    assert run.operator.motion == ("level", True, False)


@pytest.mark.parametrize(
    "order", [lambda operator: operator.pause(), lambda operator: operator.joystick(0.5, 0)]
)
def test_interrupting_a_mission_that_raised_the_level_to_shared_does_not_wander(rig, order):
    run = rig()
    assignment = run.start(AvoidObstacles())
    run.step(1)
    order(run.operator)
    run.step(2)
    assert (abs(run.sim.speed) < 0.01, run.operator.motion.source) == (True, "")
    run.operator.resume()
    assert run.step(1, lambda: assignment.running and run.sim.speed > 0.5)


def test_a_mission_that_fails_at_shared_does_not_wander_for_a_tick(rig):
    run = rig()
    run.step(1)
    run.start(Wait(seconds=0.5), BatteryAbove(level="100 %"), AvoidObstacles())
    assert not run.step(1, lambda: run.robot.drive.last.speed)
