"""The omnidirectional base."""

import json

import pytest
from pydantic import ValidationError

from behaviors.navigation.simple_moves import Drive
from hal.adapters.bridge_codec import decode, encode
from hal.commands import STOP, Twist
from hal.errors import DeviceError, RefusedError
from hal.sim.world import Mover, World
from tests.rig import robot, walls


@pytest.mark.parametrize(("speed", "lateral"), [(0, 0.8), (0, -0.3), (0.4, 0.5)])
def test_it_stops_short_of_a_wall_at_its_side(rig, speed, lateral):
    run = rig("mecanum", walls([(-9, 2.05), (9, 2.05)], [(-9, -2.05), (9, -2.05)]))
    run.succeeds(Drive(speed=speed, lateral=lateral, seconds=9))
    assert 0.06 < run.sim.clearance() < 0.13
    assert abs(run.sim.pose.yaw) < 0.01
    assert ("to the left" if lateral > 0 else "to the right") in run.events("guard")[0]
    assert run.robot.pose.distance_to(*run.sim.pose[:2]) < 0.1


def test_it_does_not_strafe_onto_ground_that_it_has_not_seen(rig):
    run = rig(robot("mecanum", sensors={"lidar": {"type": "lidar", "field_of_view": "100 deg"}}))
    run.succeeds(Drive(lateral=0.5, seconds=3))
    assert run.sim.pose.y < 0.05


def test_it_does_not_strafe_where_its_drop_sensors_could_not_warn_it(rig):
    run = rig(robot("mecanum", sensors={"cliff": {"type": "drop", "mount": [0.6, 0, 0]}}))
    run.succeeds(Drive(lateral=0.5, seconds=2))
    assert run.sim.pose.y == 0
    assert run.events("guard") == ["held: the drop sensors do not cover the sides"]


def test_it_gives_way_while_it_strafes(rig):
    walker = Mover(route=[(4, 2.3), (-9, 2.3)], speed=1.3, repeat="never", waits=False)
    run = rig("mecanum", World(movers=[walker]))
    run.succeeds(Drive(lateral=0.8, seconds=8))
    assert run.sim.pose.y > 3


@pytest.mark.parametrize(("name", "moves"), [("mecanum", True), ("jackal", False)])
def test_the_joystick_has_a_third_axis(rig, name, moves):
    run = rig(name)
    run.step(0.5)
    run.operator.joystick(0, 0, seconds=2, sideways=0.5)
    run.step(1.8)
    assert run.sim.lateral_speed == pytest.approx(0.4 * moves, abs=0.01)
    assert run.operator.motion.busy == moves
    run.step(1)
    assert run.robot.motion.still


def test_the_wheels_are_shared_between_ahead_and_sideways(rig):
    capped = rig("mecanum").robot.dynamics.capped(Twist(1.3, 0, 0.8), 9)
    assert capped == pytest.approx((0.65, 0, 0.4))


def test_other_bases_still_get_two_numbers(rig):
    run = rig()
    with pytest.raises(RefusedError, match="omnidirectional"):
        run.start(Drive(lateral=0.5, seconds=1))
    run.start(Drive(speed=0.5, seconds=9))
    run.step(2)
    assert run.kernel.output == pytest.approx((0.5, 0))


def test_the_bridge_carries_the_sideways_speed():
    assert json.loads(encode(Twist(1, 2, 3), False, strafes=True)) == {"v": 1, "w": 2, "vy": 3}
    assert json.loads(encode(STOP, False, strafes=True)) == {"v": 0, "w": 0, "vy": 0}
    frame = {"t": 0, "odom": [0, 0, 0], "twist": [0, 0]}
    assert decode(json.dumps(frame | {"vy": 0.3}).encode(), {}, strafes=True).lateral_speed == 0.3
    with pytest.raises(DeviceError, match="'vy' is missing"):
        decode(json.dumps(frame).encode(), {}, strafes=True)


@pytest.mark.parametrize(("name", "speed"), [("mecanum", None), ("jackal", 0.5)])
def test_lateral_speed_belongs_to_this_base_alone(name, speed):
    with pytest.raises(ValidationError, match="lateral_speed"):
        robot(name, limits={"lateral_speed": speed})
