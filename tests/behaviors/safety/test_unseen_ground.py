"""Only ground that a sensor has covered counts as seen."""

import math

import numpy as np
import pytest

from behaviors.navigation.go_to import GoTo
from behaviors.navigation.simple_moves import Drive
from behaviors.search.explore import Explore
from hal.geometry import Pose
from hal.perception.visibility import Visibility, has_seen_clear
from hal.readings import Scan
from hal.sim.world import Disc, World
from tests.benchmarks.narrow_lidars import explore
from tests.rig import robot, walls

ONE_SONAR = {"lidar": None, "sonar": {"type": "sonar", "mount": [0.254, 0, 0]}}


def narrow(degrees):
    lidar = {"type": "lidar", "mount": [0.2, 0, 0], "field_of_view": f"{degrees} deg", "beams": 180}
    return robot(sensors={"lidar": lidar})


def test_it_only_creeps_over_ground_beside_its_one_sonars_cone(rig):
    run = rig(robot(sensors=ONE_SONAR), World(discs=[Disc(at=(0.8, 0.22), radius=0.04)]))
    run.run(Drive(speed=1, seconds=6))
    assert 0 < run.sim.contacts[0].speed < 0.2


def test_it_gathers_speed_on_ground_that_the_cone_has_covered(rig):
    run = rig(robot(sensors=ONE_SONAR))
    run.start(Drive(speed=0.6, seconds=12))
    run.step(10)
    assert run.sim.speed > 0.5


@pytest.mark.parametrize("side", [1, -1])
def test_a_narrow_lidar_looks_before_it_passes_a_leg_beside_its_view(rig, side):
    run = rig(narrow(60), World(discs=[Disc(at=(0.42, 0.2 * side), radius=0.02)]))
    run.succeeds(Drive(speed=1, seconds=2))
    assert run.events("guard") == ["held: the ground ahead has not been seen"]
    run.succeeds(GoTo(x=3, y=0))


def test_it_goes_round_the_far_corner_of_a_box_that_it_can_no_longer_see(rig):
    run = rig(narrow(70), walls(boxes=[(2, -0.9, 1, 1), (2.75, -1.0, 0.3, 0.3)]))
    run.succeeds(GoTo(x=2.6, y=0), GoTo(x=2, y=-2))


def test_explore_looks_around_before_it_finishes_facing_a_wall(rig):
    run = rig(narrow(60), walls([(0.6, -2), (0.6, 2), (-5, 2), (-5, -2), (0.6, -2)]))
    run.succeeds(Explore())
    left, bottom, right, top = run.robot.grid.extent
    assert (right - left, top - bottom) == pytest.approx((5.5, 3.9), abs=0.4)


@pytest.mark.parametrize("seed", [1000, 1011])
def test_exploring_furnished_rooms_with_a_narrow_lidar_touches_nothing(seed):
    run, _, _ = explore(seed, seconds=45)
    assert run.robot.motion.distance > 5
    assert not run.sim.contacts


def test_an_old_view_does_not_vouch_for_ground_beside_a_wall_that_it_grazed():
    visibility = Visibility([Pose()], np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) / 5, 0.25)
    angles = np.radians(np.arange(-45.0, 45.0, 0.5))
    ranges = np.where(angles > 0.02, 0.1 / np.sin(angles.clip(0.02)), np.inf)  # a wall at y = 0.1
    scan = Scan(float(angles[0]), float(angles[1] - angles[0]), 9.0, ranges)
    visibility.look(0, Pose(), scan, 0.0)
    visibility.look(0, Pose(-9.0, 0.0, math.pi), scan, 1.0)
    assert has_seen_clear(visibility.views, 1.5, 0.06)
    visibility.drift(15.0)
    assert not has_seen_clear(visibility.views, 1.5, 0.06)
    assert has_seen_clear(visibility.views, 1.5, -0.05)
