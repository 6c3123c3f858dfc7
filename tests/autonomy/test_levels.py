import itertools

import numpy as np
import pytest

from autonomy.levels import load_levels
from autonomy.script import Script, load_script
from behaviors.level import Level
from behaviors.navigation.follow_waypoints import FollowWaypoints
from behaviors.navigation.go_to import GoHome, GoTo
from behaviors.navigation.simple_moves import Drive, Hold, Wait
from behaviors.supervision.ask_operator import AskOperator
from hal.errors import InputError, RefusedError
from tests.rig import robot, walls


def engage(run, level):
    """Change to a level, and give the order that it needs to keep driving at about 1 m/s."""
    run.operator.set_level(level)
    if level is Level.COLLABORATIVE:
        run.start(GoTo(x=40, y=0, speed=1))
    elif level < Level.SHARED:
        run.operator.joystick(0.5, 0, seconds=99)


@pytest.mark.parametrize(("first", "second"), list(itertools.permutations(Level, 2)), ids=str)
def test_every_switch_at_speed_takes_one_tick_with_no_stop_or_jolt(rig, first, second):
    run = rig()
    engage(run, first)
    run.step(2)
    before = len(run.track)
    engage(run, second)
    run.step()
    ticked = [
        level
        for level, tree in run.kernel.levels.trees.items()
        if tree.root.status.name != "INVALID"
    ]
    assert ticked == [second]
    assert run.events("level")[-1] == f"{first} to {second}, by the operator: as asked"
    commands = [run.robot.drive.last]
    run.step(2, lambda: commands.append(run.robot.drive.last))
    speeds = np.array(run.track)[before - 1 :, 4]
    assert speeds.min() > 0.7
    assert np.abs(np.diff(speeds)).max() <= 2.5 / 20 + 1e-9
    assert (
        np.abs(np.diff(commands, axis=0)).max(axis=0) <= np.array([2.5, 6, 0]) / 20 + 1e-9
    ).all()


@pytest.mark.parametrize(
    ("level", "touches"), [("teleop", True), ("safe", False), ("shared", False)]
)
def test_only_teleop_lets_the_operator_hit_a_wall(rig, level, touches):
    run = rig(world=walls([(2, -9), (2, 9)]))
    run.operator.set_level(level)
    run.operator.joystick(0.5, 0, seconds=5)
    run.step(5)
    assert bool(run.sim.contacts) == touches


def test_a_joystick_that_falls_silent_stops_the_robot(rig):
    run = rig("tracked")
    run.operator.set_method("torque")
    run.operator.joystick(1, 0, seconds=1.5)
    run.step(1.5)
    assert run.sim.speed > 1
    run.step(1.5)
    assert abs(run.sim.speed) < 0.02


def test_a_drop_pauses_the_mission_and_a_rise_resumes_the_same_leg(rig):
    run, wait = rig(), Wait(seconds=2)
    assignment = run.start(FollowWaypoints(points=[[3, 0], [3, 4]]), wait)
    run.step(9, lambda: run.sim.pose.y > 1)
    run.operator.joystick(0.3, -0.3, seconds=2)
    assert (run.operator.level, assignment.state) == (Level.SAFE, "paused")
    run.step(4)
    before = len(run.track)
    run.operator.set_level("collaborative")
    assert run.step(15, lambda: wait.status.name == "RUNNING")
    assert np.array(run.track)[before:, 2].min() > 1
    run.operator.set_level("safe")
    run.step(5)
    run.operator.set_level("collaborative")
    assert not run.step(1.8, lambda: assignment.over)
    assert run.step(0.3, lambda: assignment.state == "success")


def test_a_mission_that_the_operator_paused_waits_to_be_told(rig):
    run = rig()
    assignment = run.start(GoTo(x=9, y=0))
    run.operator.pause()
    run.operator.set_level("autonomous")
    run.step(1)
    assert (assignment.state, run.sim.speed) == ("paused", 0)


def test_a_mission_that_fails_does_not_leave_the_robot_roaming(rig):
    run = rig()
    run.operator.set_level("autonomous")
    run.run(AskOperator(question="go on?", seconds=0))
    run.step(2)
    assert (run.operator.level, run.sim.speed) == (Level.COLLABORATIVE, 0)


def test_a_level_needs_only_the_sensors_that_it_uses(rig):
    run = rig(robot(sensors={}))
    with pytest.raises(RefusedError, match=r"cannot go to the safe level: .* needs a lidar"):
        run.operator.set_level("safe")
    run.operator.joystick(0.5, 0, seconds=1)
    run.step(1)
    assert run.sim.speed > 0.9
    rig(robot(sensors={}, safety={"range_guard": False})).succeeds(Drive(speed=1, seconds=1))


def test_a_dead_lidar_prevents_a_rise_but_not_a_drop(rig):
    run = rig()
    run.sim.fail_sensor("lidar", "silent")
    run.step(1)
    with pytest.raises(RefusedError, match="'lidar' is silent"):
        run.operator.set_level("shared")
    run.operator.set_level("teleop")


def test_a_flat_battery_ends_roaming_and_allows_only_the_way_back(rig):
    run = rig(robot(simulation={"endurance": 10}, safety={"battery_reserve": 0.8}))
    run.operator.set_level("shared")
    assert run.step(15, lambda: run.operator.assignment and run.operator.assignment.over)
    assert run.events("level")[-1].startswith("shared to collaborative, by the robot")
    assert run.distance_to(0, 0) < 0.2
    with pytest.raises(RefusedError, match="battery"):
        run.operator.set_level("autonomous")
    with pytest.raises(RefusedError, match="battery"):
        run.start(GoTo(x=9, y=0))
    run.succeeds(GoHome())


def test_a_user_can_replace_a_level_and_those_above_build_on_it(rig, write, tmp_path):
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
    run.step(1)
    assert (run.operator.level, run.sim.speed) == (Level.SAFE, pytest.approx(0.2))
    write("format: 1\ntree: {parallel: [guarded_motion, unguarded_motion]}", "autonomous.yaml")
    with pytest.raises(InputError, match="guard is not the level's last node"):
        load_levels(tmp_path)


@pytest.mark.parametrize(("answer", "state"), [("yes", "success"), (None, "failure")])
def test_a_question_takes_the_answer_or_else_its_default(rig, answer, state):
    run = rig()
    assignment = run.start(AskOperator(question="go in?", seconds=2, key="reply"))
    run.step(1)
    with pytest.raises(RefusedError, match="not an answer"):
        run.operator.answer("perhaps")
    if answer:
        run.operator.answer(answer, run.kernel.operator_state.question.number)
    run.step(1.1)
    assert (assignment.state, assignment.context.blackboard["reply"]) == (state, answer or "no")
    assert run.kernel.operator_state.question is None


def test_a_script_gives_its_orders_on_time_and_reports_refusals(rig, write):
    path = write("""
        format: 1
        orders:
          - {at: 1 s, method: torque}
          - {after: 500 ms, level: teleop, why: a test}
        """)
    run = rig()
    run.kernel.inputs.append(Script(load_script(path), run.kernel))
    reason = run.run(Hold(), seconds=2).reason
    assert "ended with the mission paused" in reason
    events = [(event.time, event.text) for event in run.robot.events if event.kind != "mission"]
    assert events == [
        (1.0, "the torque method needs a base that takes torque"),
        (1.5, "safe to teleop, by the script: a test"),
    ]
