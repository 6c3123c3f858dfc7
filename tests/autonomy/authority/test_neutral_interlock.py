"""Releasing an e-stop or a halt moves nothing."""

import dataclasses

import pytest

from behaviors.navigation.simple_moves import Drive
from hal.errors import RefusedError
from tests.rig import robot


def hardware_estop(run):
    """Returns the functions that press and release it."""
    read, state = run.sim.read, {"halted": ""}
    run.sim.read = lambda: dataclasses.replace(read(), **state)
    return lambda: state.update(halted="the e-stop is pressed"), lambda: state.update(halted="")


def software_estop(run):
    interlock = run.kernel.interlock
    return lambda: interlock.raise_estop("a test"), lambda: interlock.clear_estop("a test")


def motors_off(run):
    interlock = run.kernel.interlock
    return lambda: interlock.switch_off("a test"), lambda: interlock.switch_on("a test")


def halt(run):
    return lambda: run.operator.halt("a test"), lambda: None


def moves_while_held(run, move, seconds):
    move(0.5, 0.0)
    return run.step(seconds, lambda: move(0.5, 0.0) or run.robot.drive.last.speed > 0)


def held_through(run, move, press, release):
    assert moves_while_held(run, move, 1)
    press()
    run.step(2, lambda: move(0.5, 0.0))
    release()


@pytest.mark.parametrize("stop", [hardware_estop, software_estop, motors_off, halt])
@pytest.mark.parametrize("kind", ["joystick", "tracks"])
def test_a_held_stick_is_ignored_until_it_has_been_neutral(rig, stop, kind):
    run = rig()
    move = getattr(run.operator, kind)
    held_through(run, move, *stop(run))
    assert not moves_while_held(run, move, 3)
    assert "must be centred" in run.operator.activity
    move(0.0, 0.0)
    assert moves_while_held(run, move, 0.2)


def test_a_stick_that_is_first_pushed_during_the_halt_is_ignored_too(rig):
    run = rig()
    press, release = hardware_estop(run)
    press()
    run.step(1)
    run.step(0.5, lambda: run.operator.joystick(0.5, 0))
    release()
    assert not moves_while_held(run, run.operator.joystick, 2)


def test_a_stick_that_is_no_longer_sent_counts_as_neutral(rig):
    run = rig()
    held_through(run, run.operator.joystick, *hardware_estop(run))
    run.step(1.1)
    assert moves_while_held(run, run.operator.joystick, 0.2)


def test_a_new_order_is_obeyed_and_the_locked_stick_does_not_pause_it(rig):
    run = rig()
    held_through(run, run.operator.joystick, *hardware_estop(run))
    assignment = run.start(Drive(speed=-0.2, yaw_rate=0.0, seconds=1))
    assert not moves_while_held(run, run.operator.joystick, 1.5)
    assert assignment.state == "success"
    with pytest.raises(RefusedError, match="not finite"):
        run.operator.joystick(float("nan"), 0)


def over_the_link(run, remote):
    return remote.estop, remote.clear_estop


@pytest.mark.parametrize("stop", [lambda run, remote: hardware_estop(run), over_the_link])
@pytest.mark.parametrize("dropout", [0, 2])
def test_a_stick_held_at_a_station_is_ignored_too(linked, stop, dropout):
    run = linked()
    remote = run.owner()
    held_through(run, remote.joystick, *stop(run, remote))
    assert not moves_while_held(run, remote.joystick, 1)
    run.cut()
    assert not moves_while_held(run, remote.joystick, dropout)
    run.restore_link()
    assert not moves_while_held(run, remote.joystick, 3)
    assert not run.kernel.interlock.reason
    remote.joystick(0, 0)
    run.step(0.2)
    assert moves_while_held(run, remote.joystick, 1)


@pytest.mark.parametrize(("pressed_at", "seconds"), [(0.5, 1), (0.5, 4.5), (4, 1)])
def test_the_failsafe_does_not_set_off_after_a_hardware_estop(linked, pressed_at, seconds):
    steps = [{"do": "hold", "seconds": 4}, "return", "hold"]
    run = linked(robot(link={"loss": {"safe": steps}}))
    remote, (press, release) = run.owner(), hardware_estop(run)
    run.drive(remote, 3)
    run.cut()
    run.step(pressed_at)
    press()
    run.step(seconds)
    release()
    assert not run.step(12, lambda: run.operator.motion.source)
