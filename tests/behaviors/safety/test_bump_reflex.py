import dataclasses
import itertools

import pytest

from behaviors.navigation.simple_moves import Drive
from hal.readings import Switch
from hal.sim.world import World
from tests.rig import robot, walls

SENSORS = {"lidar": {"type": "lidar"}, "front": {"type": "bumper", "mount": [0.254, 0, 0]}}
BOUND = 0.15  # m: a quarter of the body, and the base's lag
LEVELS = pytest.mark.parametrize("level", ["teleop", "safe"])


def stuck(rig, level, pressed=lambda time: True, sensors=SENSORS, world="open"):
    """A robot whose front bumper reads `pressed(time)`, from the first second on."""
    run = rig(robot(sensors=sensors), world)
    run.operator.set_level(level)
    run.step(1)
    read = run.sim.read

    def faulty():
        frame = read()
        readings = frame.readings | {"front": Switch(pressed(frame.time))}
        return dataclasses.replace(frame, readings=readings)

    run.sim.read = faulty
    return run


def backed(run):
    """The whole distance driven in reverse."""
    return sum(max(a[1] - b[1], 0) for a, b in itertools.pairwise(run.track))


@LEVELS
def test_an_idle_robot_stays_still_and_names_the_bumper(rig, level):
    run = stuck(rig, level)
    run.step(4)
    assert run.sim.pose == (0, 0, 0)
    assert "'front' does not release" in run.robot.health.faults["front.stuck"]


@LEVELS
@pytest.mark.parametrize("frozen", [False, True])
def test_a_retreat_ends_at_its_bound(rig, level, frozen):
    run = stuck(rig, level)
    run.sim.odometry_frozen = frozen
    run.operator.joystick(0.5, 0, seconds=99)
    assert run.step(1, lambda: run.operator.motion.source == "reflex")
    run.step(5)
    assert 0 < backed(run) < BOUND
    assert "front.stuck" in run.robot.health.faults


@pytest.mark.parametrize("period", [0.1, 0.3, 1.0, 3.0])
def test_a_flickering_switch_does_not_renew_the_bound(rig, period):
    run = stuck(rig, "teleop", lambda time: (time + 0.01) % period < period / 2)
    run.operator.joystick(0, 0.06, seconds=99)
    run.step(12)
    assert backed(run) < BOUND
    assert any("'front' does not release" in fault for fault in run.events("fault"))


def test_a_change_of_level_does_not_renew_the_bound(rig):
    run = stuck(rig, "teleop")
    for level in ["safe", "teleop"] * 3:
        run.operator.set_level(level)
        run.operator.joystick(0.5, 0, seconds=1)
        run.step(1)
    assert backed(run) < BOUND


@LEVELS
def test_it_can_be_driven_away_from_a_stuck_bumper_and_steered(rig, level):
    run = stuck(rig, level)
    run.operator.joystick(-1, 0.1, seconds=99)
    run.step(5)
    assert run.sim.pose.x < -1
    assert run.sim.pose.yaw > 0.2
    assert run.robot.motion.obstructed == ""


def test_the_fault_clears_and_the_reflex_works_again_after_a_clear_run(rig):
    sensors = {"front": SENSORS["front"]}
    run = stuck(rig, "teleop", lambda time: time < 4 or 7 < time < 7.6, sensors)
    run.step(4.5)
    assert not run.robot.health.faults
    run.operator.joystick(0.2, 0, seconds=99)
    assert run.step(3, lambda: run.robot.drive.last.speed < 0)


def test_real_bumps_in_a_long_run_are_no_fault(rig):
    base = robot(sensors={"front": SENSORS["front"]}, safety={"range_guard": False})
    run = rig(base, walls([(1, -9), (1, 9)]))
    for _ in range(5):
        run.start(Drive(speed=0.3, seconds=9))
        assert run.step(9, lambda: run.robot.drive.last.speed < 0)
        run.run(Drive(speed=-0.3, seconds=1.5))
    assert not run.events("fault")


@LEVELS
def test_a_drop_overrules_a_retreat(rig, level):
    sensors = SENSORS | {"cliff": {"type": "drop", "mount": [-0.4, 0, 0]}}
    ledge = World(drops=[[(-9, -5), (-0.39, -5), (-0.39, 5), (-9, 5)]])
    run = stuck(rig, level, sensors=sensors, world=ledge)
    run.operator.joystick(0.5, 0, seconds=99)
    run.step(1)
    assert run.robot.motion.obstructed == "sensor 'cliff' sees a drop"
    run.operator.joystick(-1, 0, seconds=99)
    run.step(4)
    assert run.sim.pose == (0, 0, 0)


def test_stop_ends_a_retreat(rig):
    run = stuck(rig, "teleop")
    run.operator.joystick(0.5, 0)
    assert run.step(1, lambda: run.robot.drive.last.speed < 0)
    run.operator.stop()
    run.step(3)
    assert backed(run) < 0.03
