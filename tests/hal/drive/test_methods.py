import math
from itertools import permutations

import numpy as np
import pytest

from behaviors.level import Level
from behaviors.navigation.simple_moves import Drive
from hal.drive.methods.method import Method, StationLimits
from hal.drive.methods.waypoints import Waypoint
from hal.errors import RefusedError
from hal.geometry import wrap
from tests.rig import robot, walls

BLIND = {"sensors": {}, "safety": {"range_guard": False}}  # for open ground, and quick
HELD = 60.0  # s for which the joystick stays where it is put


@pytest.fixture
def driven(rig):
    """Return a rig at the safe level, and its arbiter."""

    def make(*arguments):
        run = rig(*arguments)
        run.operator.set_level(Level.SAFE)
        run.step(0.2)
        return run, run.robot.drive.methods

    return make


def accelerations(run):
    """The greatest true acceleration, deceleration and yaw acceleration."""
    time, _, _, _, speed, yaw_rate = np.transpose(run.track)
    ahead = np.diff(np.abs(speed)) / np.diff(time)
    return ahead.max(), -ahead.min(), np.abs(np.diff(yaw_rate) / np.diff(time)).max()


def assert_within_limits(run):
    limits = run.robot.description.limits
    most = limits.acceleration, limits.deceleration, limits.yaw_acceleration
    assert (np.divide(accelerations(run), most) <= 1 + 1e-6).all(), accelerations(run)


def engage(run, method, way):
    """Drive by a method, bearing left for a `way` of 1 and right for -1."""
    methods = run.robot.drive.methods
    methods.select(method)
    if method is Method.HEADING:
        methods.turn_by(way * 2.0)
    elif method is Method.WAYPOINTS:
        ((x, y),) = run.robot.pose.to_parent([[20, way * 20]])
        methods.load([Waypoint(x=x, y=y, speed=1.5)])
        methods.execute()
    else:
        run.operator.joystick(0.5, way * 0.3, HELD)


@pytest.mark.parametrize(("old", "new"), list(permutations(Method, 2)))
def test_a_switch_at_speed_acts_at_once_and_within_the_limits(driven, old, new):
    (run, methods), (twin, _) = (driven(robot("tracked", **BLIND)) for _ in range(2))
    for each in (run, twin):
        each.operator.joystick(0.5, 0, HELD)
        each.step(1.5)
        engage(each, old, 1)
        each.step(0.6)
    assert run.sim.speed > 0.5
    engage(run, new, -1)
    run.step(), twin.step()
    assert methods.active is new
    assert run.robot.drive.last.turn < twin.robot.drive.last.turn  # the twin did not switch
    assert not run.step(1.5, lambda: run.sim.speed < 0.1)
    assert run.sim.yaw_rate < 0
    assert_within_limits(run)


@pytest.mark.parametrize("method", [Method.TORQUE, Method.AIDED_TORQUE])
def test_torques_carry_on_from_a_mission(rig, method):
    run = rig(robot("tracked", **BLIND))
    run.robot.drive.methods.select(method)
    run.start(Drive(speed=1.5, yaw_rate=0.4, seconds=9))
    run.step(3.5)
    run.operator.joystick(0.1, 0, HELD)
    before = run.robot.drive.output.motors
    for _ in range(30):
        run.step()
        now = run.robot.drive.output.motors
        assert np.abs(np.subtract(now, before)).max() < 3  # of 60 N m
        before = now
    assert before == pytest.approx((6, 6), abs=5)
    assert before[0] == pytest.approx(before[1], abs=1)
    assert_within_limits(run)


def test_a_mission_does_not_leave_its_speed_to_the_heading_method(rig):
    run = rig(robot("tracked", **BLIND))
    run.robot.drive.methods.select("heading")
    run.start(Drive(speed=1.5, seconds=2))
    run.step(4)
    assert run.sim.speed == 0
    assert_within_limits(run)


def test_torques_go_out_as_asked_and_aided_ones_are_finer(driven):
    run, methods = driven(robot("tracked", **BLIND))
    methods.select("torque")
    run.operator.tracks(0.2, 0.3, HELD)
    run.step(1)
    assert run.robot.drive.output.motors == pytest.approx((12, 18))
    methods.select("aided_torque")
    run.step(2)
    assert run.robot.drive.output.motors == pytest.approx((3.9, 6.5), abs=0.15)


@pytest.mark.parametrize("method", ["torque", "aided_torque", "speed"])
@pytest.mark.parametrize("stick", [(1, 0), (-1, 0), (0.9, 0.1)])
def test_full_stick_at_a_wall_makes_no_contact(driven, method, stick):
    run, methods = driven("tracked", walls([(8, 4), (-4, 4), (-4, -4), (8, -4), (8, 4)]))
    methods.select(method)
    run.operator.joystick(*stick, HELD)
    run.step(8)
    assert not run.sim.contacts
    assert run.robot.motion.distance > 3
    assert run.sim.clearance() < 0.5
    assert_within_limits(run)


@pytest.mark.parametrize("method", ["torque", "speed"])
@pytest.mark.parametrize(("station", "expected"), [(1.0, 1.0), (9.0, 2.5)])
def test_the_lower_of_the_station_and_robot_limits_wins(driven, method, station, expected):
    run, methods = driven(robot("tracked", **BLIND))
    methods.limits = StationLimits(speed=station, yaw_rate=station / 2)
    methods.select(method)
    run.operator.joystick(1, 0, HELD)
    run.step(5)
    assert run.sim.speed == pytest.approx(expected, rel=0.02)
    run.operator.joystick(0, 1, HELD)
    run.step(5)
    assert run.sim.yaw_rate == pytest.approx(min(station / 2, 1.2), rel=0.04)


@pytest.mark.parametrize("name", ["tracked", "jackal"])
@pytest.mark.parametrize(("tracks", "side"), [("both", 0), ("left", -1), ("right", 1)])
def test_a_turn_at_rest_pivots_on_the_other_track(driven, name, tracks, side):
    run, methods = driven(robot(name, **BLIND, simulation={"turn_gain": 1}))
    pivot = [[0, side * run.robot.drive.half_track]]
    methods.turn_by(math.radians(270), tracks)
    assert run.step(10, lambda: not methods.busy)
    assert run.robot.pose.yaw == pytest.approx(-math.pi / 2, abs=0.02)
    assert run.sim.pose.to_parent(pivot) == pytest.approx(np.array(pivot), abs=0.08)


@pytest.mark.parametrize("name", ["tracked", "truck"])
def test_a_turn_on_the_move_keeps_the_speed_until_stopped(driven, name):
    run, methods = driven(robot(name, **BLIND))
    run.operator.joystick(0.5, 0, HELD)
    run.step(3)
    wanted = run.robot.pose.yaw - 1.0
    methods.turn_by(-1.0)
    assert run.step(10, lambda: not methods.heading.turning)
    run.step(2)
    assert wrap(run.robot.pose.yaw - wanted) == pytest.approx(0, abs=0.02)
    assert run.sim.speed == pytest.approx(run.robot.dynamics.speed / 2, rel=0.03)
    methods.turn_by(3.0)
    run.step(0.5)
    methods.stop()
    assert run.step(2, lambda: run.robot.motion.still)


def test_a_held_speed_ends_where_the_guard_stops_it(driven):
    run, methods = driven("tracked", walls([(4, -3), (4, 3)]))
    run.operator.joystick(0.5, 0, HELD)
    run.step(1)
    methods.select("heading")
    assert run.step(6, lambda: not methods.busy)
    assert not run.sim.contacts


@pytest.mark.parametrize(("name", "scale"), [("tracked", 1), ("jackal", 1), ("truck", 3)])
def test_waypoints_are_captured_in_order_within_their_limits(driven, name, scale):
    run, methods = driven(robot(name, **BLIND))
    places = scale * np.array([(6, 0), (9, 0), (9, 1), (0, 3), (0, 3)])
    limits = [2.0, 0.5, 1.0, 2.0, 2.0]
    methods.load(
        Waypoint(x=x, y=y, speed=speed, radius=0.3 * scale)
        for (x, y), speed in zip(places, limits, strict=True)
    )
    methods.execute()
    run.step(2)
    methods.pause()
    assert run.step(2, lambda: run.robot.motion.still)
    methods.execute()
    while methods.busy and run.sim.time < 120:
        assert run.sim.speed < 1.05 * limits[methods.waypoints.captured]
        run.step()
    run.step(2)
    assert run.robot.pose.distance_to(*places[-1]) < 0.3 * scale
    assert run.events("drive")[-5:] == [f"captured waypoint {n} of 5" for n in range(1, 6)]


@pytest.mark.parametrize("method", [Method.HEADING, Method.WAYPOINTS])
def test_the_joystick_takes_over_beyond_the_deadband(driven, method):
    run, methods = driven(robot("tracked", **BLIND))
    engage(run, method, 1)
    run.operator.joystick(0.04, -0.04, HELD)
    assert (methods.active, methods.deflected, methods.busy) == (method, False, True)
    run.operator.joystick(0.2, 0, HELD)
    assert (methods.active, methods.deflected, methods.busy) == (Method.SPEED, True, False)
    assert run.events("drive")[-1] == f"method {method} to speed: the joystick took over"


def test_a_base_that_may_not_turn_on_the_spot_never_opposes_its_tracks(driven):
    run, methods = driven(robot("tracked", limits={"turn_on_the_spot": False}, **BLIND))
    with pytest.raises(RefusedError, match="on the spot"):
        methods.turn_by(1.0)
    run.operator.joystick(0, 1, HELD)
    run.step(3)
    assert run.sim.yaw_rate > 1
    assert min(speed - 0.35 * yaw_rate for *_, speed, yaw_rate in run.track) > -0.03


@pytest.mark.parametrize(
    ("name", "order", "reason"),
    [
        ("jackal", lambda m: m.select("torque"), "takes torque"),
        ("truck", lambda m: m.select("aided_torque"), "takes torque"),
        ("jackal", lambda m: m.select("sped"), "Did you mean 'speed'"),
        ("truck", lambda m: m.turn_by(1.0), "on the spot"),
        ("truck", lambda m: m.turn_by(1.0, "left"), "one track"),
        ("jackal", lambda m: m.turn_by(math.inf), "not finite"),
        ("jackal", lambda m: m.joystick(math.nan, 0), "not finite"),
        ("jackal", lambda m: m.execute(), "no waypoints"),
    ],
)
def test_an_impossible_request_is_refused_and_changes_nothing(rig, name, order, reason):
    methods = rig(name).robot.drive.methods
    with pytest.raises(RefusedError, match=reason):
        order(methods)
    assert methods.supported == ("speed", "heading", "waypoints")
    assert (methods.active, methods.busy, methods.deflected) == ("speed", False, False)
