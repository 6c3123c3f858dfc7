"""A skid-steer base turns less than it is told, and the robot learns by how much."""

import dataclasses

import pytest

from behaviors.navigation.simple_moves import Drive, Turn
from tests.rig import robot, walls

ROOM = walls([(-3, -2), (4, -2), (4, 3), (-3, 3), (-3, -2)], boxes=[(2.5, 2, 1, 1)])
LIDAR = {"lidar": {"type": "lidar"}, "imu": None}
GYRO = LIDAR | {"imu": {"type": "imu"}}


@pytest.mark.parametrize("gain", [0.6, 0.8, 1.0])
@pytest.mark.parametrize(
    ("sensors", "world"), [(GYRO, "open"), (LIDAR, ROOM)], ids=["gyro", "scans"]
)
def test_it_learns_to_turn_at_the_rate_that_was_asked(rig, sensors, world, gain):
    run = rig(robot(sensors=sensors, simulation={"turn_gain": gain}), world)
    run.start(Drive(yaw_rate=0.8, seconds=9))
    run.step(3)
    assert run.sim.yaw_rate == pytest.approx(0.8, rel=0.05)
    assert run.robot.motion.yaw_rate == pytest.approx(run.sim.yaw_rate, rel=0.05)
    assert run.robot.dynamics.yaw_rate == pytest.approx(2.0 * gain, rel=0.05)


def test_it_learns_that_too_from_a_base_whose_odometry_allows_for_the_skid(rig):
    run = rig(robot(sensors=GYRO, simulation={"turn_gain": 0.6}))
    read = run.sim.read
    run.sim.read = lambda: dataclasses.replace(
        read(), odometry=run.sim.pose, yaw_rate=run.sim.yaw_rate
    )
    run.start(Drive(yaw_rate=0.8, seconds=9))
    run.step(4)
    assert run.sim.yaw_rate == pytest.approx(0.8, rel=0.05)


def test_the_base_is_never_told_more_than_its_limit(rig):
    run, sent = rig(robot(sensors=GYRO, simulation={"turn_gain": 0.6})), []
    run.kernel.observers.append(lambda: sent.append(run.kernel.output.turn))
    run.succeeds(Drive(yaw_rate=2.0, seconds=3))
    assert max(sent) == pytest.approx(2.0)


def test_its_first_turn_on_carpet_is_true(rig):
    run = rig(robot(sensors=LIDAR, simulation={"turn_gain": 0.6}), ROOM)
    run.succeeds(Turn(angle="90 deg"))
    assert run.sim.pose.yaw == pytest.approx(1.571, abs=0.05)


@pytest.mark.parametrize("gap", [0.6, 0.7, 0.8, 0.9])
def test_its_first_turn_at_speed_does_not_assume_full_grip(rig, gap):
    run = rig(
        robot(sensors=LIDAR, simulation={"turn_gain": 0.6}),
        walls([(gap + 0.2, -9), (gap + 0.2, 9)]),
    )
    run.succeeds(Drive(speed=1.4, yaw_rate=2.0, seconds=2))
