import math

import numpy as np
import pytest

from behaviors.homing.auto_return import AutoReturn
from behaviors.homing.retro_traverse import ClearTrail, RetroTraverse
from behaviors.navigation.follow_waypoints import FollowWaypoints
from behaviors.navigation.go_to import GoTo
from behaviors.navigation.simple_moves import Drive, Wait
from hal.geometry import resample
from hal.sim.world import Mover, World
from tests.rig import IDEAL, robot, walls
from trees.decorators import Retry, Timeout
from trees.mission import Mission

TRUE, NO_GYRO = {"odometry_error": 0.0, "turn_gain": 1}, {"imu": None}  # so odometry is exact
JACKAL, TRUCK = robot(simulation=TRUE, sensors=NO_GYRO), robot("truck", simulation=TRUE)


def loop():
    return (
        Drive(speed=1, seconds=4),
        Drive(speed=1, yaw_rate=1, seconds=5),
        Drive(speed=1, seconds=4),
    )


def go_out(run, *steps):
    """Drive out, and return the true track. The track is cleared for the way back."""
    run.succeeds(*steps, Wait(seconds=2))
    out = np.array(run.track)
    run.track.clear()
    return out


def misses(points, track):
    line = resample(np.array(track)[:, 1:3], 0.02)
    return np.array([np.hypot(*(line - point).T).min() for point in points[::3, 1:3]])


def test_it_keeps_to_its_track_through_a_crossing_on_drifting_odometry(rig):
    run = rig(robot(simulation={"odometry_error": 0.02}), "office")
    places = [[4.5, 0.3], [8, 0], [7.5, 1.1], [4.5, -0.4], [4, 1.2]]
    out = go_out(run, FollowWaypoints(points=places, speed=1))
    run.succeeds(RetroTraverse())
    assert np.sqrt(np.mean(misses(out, run.track) ** 2)) < 0.05
    assert misses(out, run.track).max() < 0.2
    assert len(run.robot.trail.crumbs()) < 4


@pytest.mark.parametrize(("speed", "fastest"), [("taught", 0.6), (1.5, 1.5)])
def test_it_drives_at_the_taught_speed_or_a_given_one(rig, speed, fastest):
    run = rig(JACKAL)
    go_out(run, Drive(speed=0.6, seconds=8))
    run.succeeds(RetroTraverse(speed=speed))
    assert np.array(run.track)[:, 4].max() == pytest.approx(fastest, abs=0.05)


def test_with_no_trail_it_succeeds_where_it_is(rig):
    rig().succeeds(
        RetroTraverse(), ClearTrail(), RetroTraverse(cut_loops=True), AutoReturn(), seconds=1
    )


def test_loops_can_be_cut(rig):
    run = rig(JACKAL)
    out = go_out(run, *loop())
    before = run.robot.motion.distance
    run.succeeds(RetroTraverse(cut_loops=True))
    assert run.robot.motion.distance - before < before - 5.5
    assert misses(np.array(run.track), out).max() < 0.25


def test_after_an_interruption_it_goes_on_and_not_out_again(rig):
    run = rig(JACKAL)
    go_out(run, *loop())
    before = run.robot.motion.distance
    run.succeeds(Retry(Timeout(RetroTraverse(), seconds=5), attempts=9))
    assert run.robot.motion.distance - before == pytest.approx(before, abs=0.6)


def test_it_backs_up_until_there_is_room_to_turn(rig):
    run = rig(JACKAL, walls([(3, 0.35), (6, 0.35), (6, -0.35), (3, -0.35)]))
    go_out(run, Drive(speed=0.5, seconds=10))
    run.succeeds(RetroTraverse())
    _, x, _, _, speed, _ = np.array(run.track).T
    assert speed[x > 3.2].max() < 0.01
    assert speed[x < 2].min() > -0.01


def blocker(radius):
    return Mover(route=[(3, 30), (3, 0)], speed=50, radius=radius, after=7, repeat="never")


def test_it_detours_round_a_new_obstacle_and_rejoins(rig):
    # A lone disc does not fix the pose, and SLAM on swept scans slides 0.1 m round it.
    run = rig(robot(simulation=TRUE | IDEAL, sensors=NO_GYRO), World(movers=[blocker(0.4)]))
    go_out(run, Drive(speed=1, seconds=6))
    run.succeeds(RetroTraverse())
    _, x, y, *_ = np.array(run.track).T
    assert np.abs(y).max() > 0.6
    assert np.abs(y[x < 0.8]).max() < 0.1


@pytest.mark.parametrize("detours", [True, False])
def test_it_fails_with_the_reason_if_it_cannot_get_by(rig, detours):
    hall = walls([(-1, 0.8), (8, 0.8), (8, -0.8), (-1, -0.8), (-1, 0.8)], movers=[blocker(0.6)])
    run = rig(JACKAL, hall)
    go_out(run, Drive(speed=1, seconds=6))
    assert "of 6.0 m" in run.run(RetroTraverse(detours=detours)).reason
    assert not run.sim.contacts


@pytest.mark.parametrize(
    "manoeuvre",
    [[], [{"distance": 8.4, "steer": 1}, {"distance": -8.4, "steer": -1}]],
    ids=["planned", "given"],
)
def test_a_car_turns_round_and_retraces(rig, manoeuvre):
    run = rig(TRUCK, World())
    out = go_out(
        run,
        Drive(speed=4, seconds=5),
        Drive(speed=4, yaw_rate=0.2, seconds=6),
        Drive(speed=4, seconds=10),
    )
    run.succeeds(RetroTraverse(manoeuvre=manoeuvre))
    assert misses(out[:220], run.track).max() < 0.25
    assert math.cos(run.sim.pose.yaw) < -0.99


def test_a_car_backs_out_of_a_lane_in_which_it_cannot_turn(rig):
    run = rig(TRUCK, walls([(-20, 2.4), (50, 2.4), (50, -2.4), (-20, -2.4), (-20, 2.4)]))
    go_out(run, Drive(speed=4, seconds=9))
    run.succeeds(RetroTraverse())
    assert run.distance_to(0, 0) < 0.7


def out_of_reach(rig, reach=4.0):
    """The link holds within `reach` of the start, along x."""
    run = rig(JACKAL)

    def radio():
        run.robot.link.quality = float(run.sim.pose.x < reach)

    run.kernel.inputs.append(radio)
    go_out(run, GoTo(x=10, y=0, speed=1), GoTo(x=10, y=3, speed=1))
    return run


@pytest.mark.parametrize(
    ("params", "end"),
    [
        ({}, (3.8, 0)),
        ({"stop_on_contact": False}, (2.4, 0)),
        ({"to": "start", "stop_on_contact": False}, (0, 0)),
        ({"to": "point", "point": [6, -2]}, (6, -2)),
        ({"to": "operator"}, (8.35, 0)),
        ({"to": "direction", "direction": "-45 deg"}, (10, 0)),
    ],
    ids=str,
)
def test_auto_return_goes_to_each_kind_of_place(rig, params, end):
    run = out_of_reach(rig)
    run.robot.link.operator = 6, 0
    run.succeeds(AutoReturn(**params))
    assert run.distance_to(*end) < 0.4


@pytest.mark.parametrize(
    ("params", "cause"),
    [({"max_displacement": 5}, "leaves the circle of 5 m"), ({"max_seconds": 4}, "limit of 4 s")],
)
def test_a_return_that_stops_short_is_partial(rig, params, cause):
    run = out_of_reach(rig)
    centre = run.sim.pose[:2]
    reason = run.run(AutoReturn(**params)).reason
    assert "partial return" in reason
    assert cause in reason
    assert 1 < np.hypot(*(np.array(run.track)[:, 1:3] - centre).T).max() <= 5


def test_an_interrupting_mission_leaves_the_first_one_paused(rig):
    run = rig(JACKAL)
    mission = run.start(GoTo(x=9, y=0))
    run.step(2)
    interruption = run.operator.interrupt(Mission("return", RetroTraverse()))
    assert run.step(20, lambda: interruption.over)
    run.step(1)
    assert (run.operator.assignment, mission.state, run.sim.speed) == (mission, "paused", 0)
    run.operator.resume()
    assert run.step(20, lambda: mission.state == "success")


def test_a_low_battery_turns_the_robot_back_while_it_can_still_get_home(rig):
    run = rig(robot(simulation=TRUE | {"endurance": 40}, sensors=NO_GYRO))
    mission = run.start(GoTo(x=70, y=0))
    assert run.step(40, lambda: run.events("battery"))
    assert run.sim.pose.x > 20
    assert run.step(40, lambda: run.operator.assignment is mission)
    assert run.distance_to(0, 0) < 0.2
    assert 0.1 < run.robot.health.battery < 0.3
