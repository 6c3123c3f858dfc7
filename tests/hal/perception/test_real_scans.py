"""Dust and split beams are not obstacles, but thin poles are."""

import math

import numpy as np
import pytest

from behaviors.navigation.go_to import GoHome, GoTo
from behaviors.navigation.simple_moves import Drive
from hal.geometry import Pose
from hal.mapping.gridmap import SOLID
from hal.perception.filters import DustFilter, without_split_beams
from hal.readings import Scan
from hal.sim.world import Disc, World
from tests.rig import robot, walls

HOBBY = {"lidar": {"type": "lidar", "beams": 450, "noise": 0.015}}
STEP = math.tau / 450


def scan_of(*ranges):
    return Scan(0.0, STEP, 10.0, np.array(ranges, float))


def test_a_beam_between_two_surfaces_is_dropped_and_a_pole_is_not():
    kept = without_split_beams(scan_of(1, 1, 1, 1.4, 2, 2, 2, 0.8, 2, 2, 2)).ranges
    assert np.flatnonzero(np.isnan(kept)).tolist() == [3]


def test_a_wall_at_a_shallow_angle_is_kept_whole():
    wall = Scan(0.04, STEP, 10.0, 0.3 / np.sin(0.04 + STEP * np.arange(40)))
    assert np.isfinite(DustFilter().apply(without_split_beams(wall), Pose(), 0.0)[0].ranges).all()


def test_a_lone_return_counts_once_it_comes_again_in_the_same_place():
    dust, empty = DustFilter(), [math.inf] * 9
    first, unconfirmed = dust.apply(scan_of(*empty, 2.0, *empty), Pose(), 0.0)
    assert (np.isfinite(first.ranges).sum(), len(unconfirmed)) == (0, 1)
    elsewhere, _ = dust.apply(scan_of(*empty, 3.0, *empty), Pose(), 0.1)
    assert not np.isfinite(elsewhere.ranges).any()
    nearer = Pose(yaw=9 * STEP).compose(Pose(0.5, 0.0, -9 * STEP))
    again, unconfirmed = dust.apply(scan_of(*empty, 1.5, *empty), nearer, 0.2)
    assert (np.isfinite(again.ranges).sum(), len(unconfirmed)) == (1, 0)


def test_dust_makes_no_walls_and_hardly_slows_the_robot(rig):
    run = rig(robot(sensors=HOBBY), walls([(-2, 2), (30, 2)], [(-2, -2), (30, -2)]))
    run.sim.raise_dust(0.005)
    run.succeeds(GoTo(x=20, y=0, speed=1))
    assert run.sim.time < 23
    grid = run.robot.grid.snapshot()
    marks = grid.centres(np.argwhere(grid.cells >= SOLID))
    assert np.count_nonzero(abs(marks[:, 1]) < 1.7) <= 3


@pytest.mark.parametrize("seed", range(4))
def test_a_thin_pole_stops_the_robot_in_dust(rig, seed):
    run = rig(robot(sensors=HOBBY), World(discs=[Disc(at=(6, 0.13), radius=0.006)]), seed)
    run.sim.raise_dust(0.005)
    run.succeeds(Drive(speed=2, seconds=7))
    assert 0.03 < run.sim.clearance() < 0.3


@pytest.mark.parametrize("gyro", [None, {"type": "imu"}])
def test_nothing_seems_to_move_in_an_empty_building(rig, gyro):
    run = rig(robot(sensors=HOBBY | {"imu": gyro}, simulation={"scan_delay": 0.25}), "office")
    run.sim.raise_dust(0.002)
    movers = []
    run.kernel.observers.append(lambda: movers.extend(run.robot.range.movers))
    run.succeeds(GoTo(x=6, y=3), GoHome())
    assert not movers
