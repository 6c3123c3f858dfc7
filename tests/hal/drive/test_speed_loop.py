import json
import math
import socket

import pytest
from pydantic import ValidationError

from autonomy.kernel import Kernel
from behaviors.level import Level
from behaviors.navigation.go_to import GoTo
from behaviors.navigation.simple_moves import Drive
from hal.adapters.bridge import Bridge
from hal.commands import STOP, Command, Sides, Torques
from hal.drive.chassis import Chassis
from hal.sim.simulator import Simulator
from hal.sim.world import World
from tests.rig import robot, walls

BLIND = {"sensors": {}, "safety": {"range_guard": False}}


def misdescribed(rig, world, **truth):
    """A rig whose simulated vehicle differs from its robot file."""
    run = rig(robot("tracked", drivetrain=truth), world)
    run.kernel.close()
    run.kernel = Kernel(robot("tracked"), run.sim)
    run.robot, run.operator = run.kernel.robot, run.kernel.operator
    return run


def test_go_to_works_on_torques(rig):
    run = rig("tracked", walls(boxes=[(4, 0, 1, 3)]))
    run.succeeds(GoTo(x=8, y=0, yaw=math.pi))
    assert run.distance_to(8, 0) < 0.7
    assert isinstance(run.robot.drive.output, Torques)


def test_it_brakes_by_regeneration_first_and_then_parks(rig):
    run = rig(robot("tracked", **BLIND))
    run.start(Drive(speed=2, seconds=3))
    run.step(3.3)
    motors, brakes, _ = run.robot.drive.output
    assert motors == (-15, -15)
    assert brakes == pytest.approx((12, 12), abs=3)  # with the drag, about 2.5 m/s^2
    run.step(1)
    assert run.sim.speed == 0
    assert run.robot.drive.output == Torques(Sides(0, 0), Sides(60, 60))


@pytest.mark.parametrize(
    ("settings", "motors", "brakes"),
    [
        ({"regeneration": 15}, (-10, -15), (0, 10)),
        ({"regeneration": 0}, (0, 0), (10, 25)),
        ({"differential_braking": False}, (0, -15), (10, 10)),
    ],
)
def test_efforts_are_allocated_within_the_robots_limits(settings, motors, brakes):
    chassis = Chassis(robot("tracked", drivetrain=settings))
    assert chassis.allocate(Sides(-10, -25), Command(1.0)) == (motors, brakes)
    assert chassis.allocate(Sides(500, 20), Command(1.0)) == ((60, 20), (0, 0))


@pytest.mark.parametrize(
    "truth",
    [
        {"mass": 230, "inertia": 36},
        {"mass": 140, "inertia": 20},
        {"rolling_resistance": 0.12, "turning_resistance": 0.25},
        {"rolling_resistance": 0.01, "turning_resistance": 0.05},
    ],
)
def test_the_loop_and_the_guard_tolerate_a_wrong_robot_file(rig, truth):
    run = misdescribed(rig, World(), **truth)
    run.start(Drive(speed=1, yaw_rate=0.5, seconds=9))
    run.step(6)
    assert (run.sim.speed, run.sim.yaw_rate) == pytest.approx((1, 0.5), abs=0.03)
    run = misdescribed(rig, walls([(8, -3), (8, 3)]), **truth)
    run.operator.set_level(Level.SAFE)
    run.operator.set_method("torque")
    run.operator.joystick(1, 0, seconds=9)
    run.step(7)
    assert not run.sim.contacts
    assert 0.1 < run.sim.clearance() < 0.5


def test_the_vehicle_obeys_newton_and_slips_beyond_its_grip():
    def after_a_second(torque, **simulation):
        settings = {"delay": 0, "lag": 0, "odometry_error": 0} | simulation
        sim = Simulator(robot("tracked", simulation=settings, **BLIND), World())
        for _ in range(20):
            sim.send(Torques(Sides(torque, torque), Sides()))
        return sim.speed, sim.read().speed

    assert after_a_second(5) == (0, 0)  # less than the rolling resistance
    true, measured = after_a_second(30)
    assert true == pytest.approx(2 * 30 / 0.15 / 180 - 0.05 * 9.81)
    assert true < measured < 1.02 * true
    true, measured = after_a_second(60, grip=0.2)
    assert true == pytest.approx((0.2 - 0.05) * 9.81)
    assert measured > 1.5 * true


def test_it_takes_the_base_back_from_its_own_remote(rig):
    run = rig(robot("tracked", **BLIND))
    run.start(Drive(speed=1, seconds=9))
    run.sim.remote = Command(1.0, 0.0)
    run.step(3)
    run.sim.remote = None
    assert not run.step(2, lambda: abs(run.sim.speed - 1) > 0.05)


def test_the_bridge_carries_torques_and_a_stop_is_full_brakes():
    with socket.create_server(("127.0.0.1", 0)) as server:
        bridge = Bridge(robot("tracked", base={"address": f"127.0.0.1:{server.getsockname()[1]}"}))
        bridge.send(Torques(Sides(3.0, -4.0), Sides(0.0, 1.0), Command(0.5, -0.1)))
        bridge.send(STOP)
        bridge.send(Torques(Sides(math.nan, 1.0), Sides()))
        bridge.close()
        with server.accept()[0] as far_side, far_side.makefile() as lines:
            first, *stops = map(json.loads, lines)
    assert first == {"v": 0.5, "w": -0.1, "torque": [3, -4], "brake": [0, 1]}
    assert stops == [{"v": 0, "w": 0, "torque": [0, 0], "brake": [60, 60]}] * 2


def test_a_deceleration_that_the_brakes_cannot_give_is_refused():
    with pytest.raises(ValidationError, match=r"brakes give only 1\.48 m/s"):
        robot("tracked", drivetrain={"service_brake": 5})
