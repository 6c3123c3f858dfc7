import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from py_trees.common import Status

from behaviors.navigation.simple_moves import Drive, Turn
from behaviors.node import Node
from behaviors.safety.conditions import BatteryAbove, Clear, Healthy, Obstructed
from hal.commands import Command
from hal.sim.world import Box, Disc, Mover, World
from tests.rig import Rig, robot, walls

WALL = walls([(4.05, -9), (4.05, 9)])  # its face is at x = 4
ALL_ROUND = {"lidar": {"type": "lidar"}}
NOSE = 0.254


@pytest.mark.parametrize(("delay", "lag"), [(0.0, 0.02), (0.3, 0.0), (0.0, 0.3)])
@pytest.mark.parametrize("speed", [0.4, 2.0])
def test_it_stops_at_the_same_distance_whatever_the_speed_and_lag(rig, speed, delay, lag):
    base = robot(
        safety={"stop_distance": 0.3, "latency": 0.3}, simulation={"delay": delay, "lag": lag}
    )
    run = rig(base, WALL)
    run.succeeds(Drive(speed=speed, seconds=4 / speed + 4), Obstructed())
    assert run.sim.clearance() == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("rate", [10, 100])
def test_the_rate_of_the_loop_does_not_move_the_stop(rig, rate):
    run = rig(robot(simulation={"rate": rate}), WALL)
    run.succeeds(Drive(speed=2, seconds=5))
    assert run.sim.clearance() == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("gap", [1.5, 1.2, 0.9, 0.6, 0.3])
def test_a_loop_that_slows_without_warning_still_stops_short(rig, gap):
    run = rig(world=WALL)
    run.start(Drive(speed=2, seconds=9))
    assert run.step(5, lambda: run.sim.clearance() < gap)
    run.sim.period = 0.25
    run.step(3)
    assert not run.sim.contacts
    assert run.sim.clearance() > 0.02


def test_passing_close_slows_the_robot_but_does_not_stop_it(rig):
    run = rig(world=walls([(2, 0.35), (4, 0.35)], [(2, -0.35), (4, -0.35)]))
    run.succeeds(Drive(speed=1, seconds=7))
    assert run.sim.pose.x > 5


@pytest.mark.parametrize(("failure", "words"), [("silent", "is silent"), ("invalid", "invalid")])
def test_a_failed_lidar_stops_the_robot_and_is_named(rig, failure, words):
    run = rig()
    run.start(Drive(speed=1, seconds=9))
    run.step(1)
    run.sim.fail_sensor("lidar", failure)
    run.step(1.5)
    assert abs(run.sim.speed) < 0.01
    assert "'lidar'" in run.robot.motion.obstructed
    assert words in run.robot.motion.obstructed


def test_an_obstacle_in_the_stop_zone_does_not_block_the_way_out(rig):
    run = rig(robot(sensors=ALL_ROUND), WALL, start=(4 - NOSE - 0.02, 0, 0))
    run.succeeds(Drive(speed=0.5, seconds=1), Drive(speed=-0.5, seconds=2))
    assert run.sim.clearance() > 0.8


def test_it_reverses_only_over_ground_that_it_has_seen(rig):
    run = rig(world=walls([(-0.45, -1), (-0.45, 1)]))
    run.succeeds(Drive(speed=-0.5, seconds=2))
    assert run.events("guard") == ["held: the ground behind has not been seen"]
    assert run.sim.pose.x > -0.05
    run.succeeds(Drive(speed=1, seconds=2), Drive(speed=-0.5, seconds=9))
    assert -0.1 < run.sim.pose.x < 0.1


def test_it_will_not_swing_a_corner_into_a_wall(rig):
    run = rig(robot(sensors=ALL_ROUND), WALL, start=(4 - 0.28, 0, math.pi / 2))
    run.succeeds(Drive(yaw_rate=1.5, seconds=3), Obstructed())
    assert "no room to turn left" in run.events("guard")[0]


def test_a_bump_backs_the_robot_straight_off(rig):
    sensors = {"front": {"type": "bumper", "mount": [NOSE, 0, 0]}}
    run = rig(robot(sensors=sensors, safety={"range_guard": False}), WALL, start=(3.5, 0, 0))
    run.start(Drive(speed=0.3, yaw_rate=0.05, seconds=5))
    assert run.step(3, lambda: run.robot.drive.last.speed < 0)
    assert run.robot.motion.obstructed == "bumper 'front' is pressed"
    assert run.robot.drive.last.turn == 0


def test_resistance_halts_a_robot_that_is_pushing(rig):
    run = rig(robot(safety={"range_guard": False}), WALL, start=(3.5, 0, 0))
    run.start(Drive(speed=0.3, seconds=5))
    run.step(3)
    assert run.sim.contacts
    assert run.robot.motion.obstructed == "something resists motion forward"
    assert run.robot.drive.last.speed == 0


def test_a_drop_stops_the_robot_and_lets_it_back_away(rig):
    pit = World(drops=[[(2, -5), (9, -5), (9, 5), (2, 5)]])
    run = rig(robot(sensors={"cliff": {"type": "drop", "mount": [0.45, 0, 0]}}), pit)
    run.succeeds(Drive(speed=2, seconds=6), Obstructed())
    assert not run.sim.fell
    assert run.sim.pose.x > 1.4
    run.succeeds(Drive(speed=-0.3, seconds=2))
    assert run.sim.pose.x < 1.3


@pytest.mark.parametrize("seed", range(4))
def test_it_does_not_back_into_what_it_saw_only_from_afar(rig, seed):
    chairs = World(discs=[Disc(at=(9, y), radius=0.2) for y in (-1.2, 0, 1.2)])
    run = rig(robot(simulation={"odometry_error": 0.03}), chairs, seed)
    run.succeeds(Drive(speed=1, seconds=6.5), Turn(angle=math.pi), Drive(speed=-0.5, seconds=8))
    assert "has not been seen" in run.events("guard")[-1]


def test_after_a_sensor_outage_it_rescans_before_it_moves(rig):
    run = rig()
    run.start(Drive(speed=1, seconds=9))
    run.step(1)
    run.sim.fail_sensor("lidar", "silent")
    run.step(2)
    run.sim.fail_sensor("lidar", None)
    assert not run.step(0.25, lambda: run.robot.drive.last.speed)
    assert run.step(0.5, lambda: run.robot.drive.last.speed)


def test_sonar_alone_guards_the_robot(rig):
    base = robot(sensors={}).model_dump()
    base["sensors"] = {
        f"s{k}": {"type": "sonar", "mount": [NOSE, k / 7, k / 3]} for k in (-1, 0, 1)
    }
    run = rig(type(robot()).model_validate(base), WALL)
    run.succeeds(Drive(speed=1, seconds=8))
    assert run.sim.clearance() == pytest.approx(0.1, abs=0.06)


def test_it_stops_for_someone_who_walks_across(rig):
    run = rig(world=World(movers=[Mover(route=[(4, -2.5), (4, 0)], repeat="never", waits=False)]))
    run.succeeds(Drive(speed=1, seconds=6), Obstructed())


class Wild(Node):
    def update(self):
        self.robot.drive.request(self.speed)
        self.robot.drive.authorise(Command(self.speed))
        return Status.RUNNING


@pytest.mark.parametrize("speed", [math.nan, -math.inf])
def test_a_command_that_is_not_finite_is_a_stop_and_a_fault(rig, speed):
    run, node = rig(), Wild()
    node.speed = speed
    run.start(node)
    run.step(1)
    assert run.sim.pose == (0, 0, 0)
    assert "not finite" in run.robot.health.faults["drive"]


def test_no_node_can_go_round_the_guard(rig):
    run, node = rig(world=WALL), Wild()
    node.speed = 2.0
    run.start(node)
    run.step(5)
    assert not run.sim.contacts


def test_conditions_answer_from_the_attributes(rig):
    run = rig(world=WALL)
    run.succeeds(
        Healthy(),
        BatteryAbove(level="90 %"),
        Clear(distance=3.5),
        Clear(distance=5, sector="left_side"),
    )
    assert "front: 3.7" in run.run(Clear(distance=4)).reason


PLACE = st.tuples(st.floats(-4, 4), st.floats(-4, 4))
STICK = st.tuples(st.floats(-1, 1) | st.just(1.0), st.floats(-1, 1), st.floats(0.1, 2.5))
NOTCHED = [[0.4, 0.1], [0.2, 0.3], [-0.3, 0.3], [-0.1, 0.0], [-0.3, -0.2], [0.4, -0.2]]
CAR = {
    "type": "ackermann",
    "wheelbase": 0.4,
    "wheel_radius": 0.1,
    "max_steer": 0.6,
    "steer_rate": 2,
}


@st.composite
def vehicles(draw):
    latency, share, brakes = (
        draw(st.floats(0.05, 0.4)),
        draw(st.floats(0, 1)),
        draw(st.floats(1, 4)),
    )
    return robot(
        **draw(st.sampled_from([{}, {"kinematics": CAR}])),
        **draw(st.sampled_from([{}, {"footprint": NOTCHED}])),
        sensors=draw(
            st.sampled_from([ALL_ROUND, {"lidar": {"type": "lidar", "mount": [0.1, 0, math.pi]}}])
        ),
        limits={"speed": draw(st.floats(0.5, 3)), "reverse_speed": 1.0, "deceleration": brakes},
        safety={"latency": latency},
        simulation={"delay": share * latency, "lag": (1 - share) * latency},
    )


@settings(
    max_examples=60, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow]
)
@given(
    vehicles(),
    st.lists(st.builds(Disc, at=PLACE, radius=st.floats(0.03, 0.5)), max_size=12),
    st.lists(
        st.builds(
            Box,
            at=PLACE,
            size=st.tuples(st.floats(0.05, 2), st.floats(0.05, 2)),
            yaw=st.floats(0, 3),
        ),
        max_size=5,
    ),
    st.lists(STICK, min_size=4, max_size=8),
    st.integers(0, 999),
)
def test_no_joystick_input_makes_contact(vehicle, discs, boxes, sticks, seed):
    room = walls([(-4, -4), (4, -4), (4, 4), (-4, 4), (-4, -4)]).walls
    discs = [disc for disc in discs if np.hypot(*disc.at) > disc.radius + 0.6]
    boxes = [box for box in boxes if np.hypot(*box.at) > np.hypot(*box.size) / 2 + 0.6]
    run = Rig(vehicle, World(walls=room, discs=discs, boxes=boxes), seed)
    with run.kernel:
        run.succeeds(
            *(Drive(speed=3 * v, yaw_rate=2 * w, seconds=t) for v, w, t in sticks), Drive(seconds=3)
        )
