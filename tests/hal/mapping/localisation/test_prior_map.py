from dataclasses import replace

import numpy as np
import pytest

from behaviors.navigation.go_to import GoTo
from behaviors.navigation.localise import Localise
from hal.commands import Command
from hal.geometry import Pose
from hal.mapping.occupancy import OccupancyGrid
from hal.mapping.prior import Prior
from hal.sim.simulator import Simulator
from hal.sim.world import Disc, load_world
from tests.benchmarks.localisation import random_start, trial
from tests.rig import robot, walls

OFFICE = load_world("office")
ROOM = walls([(-3, -2), (3, -2), (3, 2), (-3, 2), (-3, -2)])


def surveyed(world, places):
    """A map drawn from noisy scans, as a mapper's would be."""
    jackal, grid = robot(), OccupancyGrid(0.05)
    for seed, place in enumerate(places):
        for yaw in (0.0, 2.0, 4.0):
            pose = Pose(*map(float, place), yaw)
            scan = Simulator(jackal, world, seed, pose).read().readings["lidar"]
            grid.integrate(pose.compose(jackal.sensors["lidar"].pose), scan)
    return grid.snapshot()


@pytest.fixture(scope="module")
def office():
    south = [(0, 0), (0, 1.8), (4, 0.3), (8, 0), (10.5, 0.5), (13, 1), (16, 1), (13, -1)]
    north = [(0, 3.5), (8, 3.5), (15, 5), (15.5, 7.5), (13, 8), (10, 8), (6, 6), (3.5, 7), (-1, 6)]
    return surveyed(OFFICE, south + north)


def test_a_rough_start_is_corrected_before_the_robot_moves(rig, office):
    run = rig(world="office", prior=Prior(office, Pose(0.6, -0.5, 0.4)))
    run.succeeds(GoTo(x=8, y=0))
    where = run.robot.localisation
    assert run.distance_to(*where.pose[:2]) < 0.03
    assert where.home == pytest.approx(Pose(), abs=0.03)
    assert where.uncertainty < 0.05


def test_a_start_that_is_wholly_wrong_is_overruled(rig, office):
    run = rig(world="office", prior=Prior(office, Pose(15.0, 5.0, 1.0)))
    run.succeeds(Localise())
    assert run.distance_to(*run.robot.pose[:2]) < 0.05


def test_a_map_with_a_turned_origin_works_as_well(rig, office):
    frame = Pose(100.0, -40.0, 2.5)
    run = rig(world="office", prior=Prior(replace(office, origin=frame.compose(office.origin))))
    run.succeeds(Localise())
    assert run.robot.pose == pytest.approx(frame.compose(run.sim.pose), abs=0.04)


def test_unmapped_obstacles_do_not_lose_the_robot(rig, office):
    crowd = [
        Disc(at=at, radius=0.25) for at in [(1, 1), (0.8, -0.7), (2, 1.2), (2.2, -0.6), (0, 1)]
    ]
    run = rig(world=replace(OFFICE, discs=[*OFFICE.discs, *crowd]), prior=Prior(office, Pose()))
    run.succeeds(GoTo(x=8, y=0))
    assert run.distance_to(*run.robot.pose[:2]) < 0.03
    assert not any("lost" in text for text in run.events("pose"))


def test_the_robot_does_not_drive_on_after_losing_its_position(rig, office):
    run = rig(world="office", prior=Prior(office, Pose()))
    where = run.robot.localisation
    journey = run.start(GoTo(x=8, y=0))
    run.step(2)
    anchor, there = where.anchor(), where.pose
    run.sim.carry_to(Pose(15.0, 5.0, 2.0))
    assert run.step(1, lambda: where.trouble)
    assert "may be lost" in where.trouble
    assert run.step(0.35, lambda: "is lost" in where.trouble)
    drawn = where.grid.snapshot().cells
    while where.lost:
        assert np.array_equal(where.grid.snapshot().cells, drawn)
        assert run.distance_to(15, 5) < 1
        run.step()
    assert run.distance_to(*where.pose[:2]) < 0.05
    assert where.locate(anchor) == pytest.approx(there, abs=0.02)
    assert run.step(60, lambda: journey.over)
    assert (journey.state, run.sim.contacts) == ("success", [])
    assert run.distance_to(8, 0) < 0.2


@pytest.mark.parametrize("seed", [0, 1])
def test_it_does_not_guess_in_a_room_that_looks_the_same_both_ways(rig, seed):
    prior = Prior(surveyed(ROOM, [(-1, 0), (1, 0)]))
    run = rig(world=ROOM, seed=seed, start=Pose(1.0, 0.5, 0.3), prior=prior)
    outcome = run.run(Localise(seconds=15))
    assert "has not found itself" in outcome.reason
    assert run.robot.motion.distance > 2
    assert not run.sim.contacts


def test_a_lost_robot_can_be_driven_by_hand_and_its_path_is_placed_later(rig, office):
    start = Pose(8.0, 0.0, 0.5)
    run = rig(world="office", start=start, prior=Prior(office))
    where = run.robot.localisation
    run.sim.remote = Command(0.4, 0.0)
    run.step(0.8)
    anchor, revision, truth = where.anchor(), where.revision, run.track[-2][1:4]
    assert where.lost
    assert run.step(5, lambda: not where.trouble)
    assert where.revision > revision
    assert where.locate(anchor) == pytest.approx(truth, abs=0.04)
    assert where.home == pytest.approx(start, abs=0.04)


def test_the_robot_may_drive_out_of_its_map(rig):
    prior = Prior(surveyed(OFFICE, [(0, 0), (0, 1.8)]), Pose())
    run = rig(robot(safety={"corner_speed": 1.0}), "office", prior=prior)  # long at the map's edge
    run.succeeds(GoTo(x=15, y=5))
    assert run.distance_to(*run.robot.pose[:2]) < 0.15
    assert not any("lost" in text for text in run.events("pose"))


def test_a_map_with_no_way_to_be_placed_in_it_says_so(rig, office):
    bare = robot(safety={"range_guard": False}).model_copy(update={"sensors": {}})
    assert "no start" in rig(bare, prior=Prior(office)).robot.localisation.trouble
    assert not rig(bare, prior=Prior(office, Pose())).robot.localisation.trouble


def test_global_localisation_on_the_willow_map_is_right_and_repeatable(data):
    willow = load_world(next(data.rglob("willow*.yaml")))
    results = [trial(willow, seed) for seed in (0, 1, 1)]
    assert max(error for error, _ in results) < 0.2
    assert results[1] == results[2]


def test_being_carried_is_noticed_even_where_the_scan_then_ends_off_the_map(rig, data):
    willow = load_world(next(data.rglob("willow*.yaml")))
    start = random_start(willow.grid, 108)
    run = rig(world=willow, start=start, prior=Prior(willow.grid, start))
    run.step(1)
    assert not run.robot.localisation.trouble
    run.sim.carry_to(random_start(willow.grid, 109))
    assert run.step(1, lambda: run.robot.localisation.lost)
