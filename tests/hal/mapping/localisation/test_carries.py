"""A robot that is carried to a place that looks like the one it left."""

import math
from dataclasses import replace

import numpy as np
import pytest

from behaviors.navigation.go_to import GoTo
from hal.geometry import Pose
from hal.mapping.localisation.kidnapping import KidnapDetector, MatchedScan, ScanChange
from hal.mapping.localisation.likelihood_field import LikelihoodField, beams_of
from hal.mapping.prior import Prior
from hal.readings import Scan
from hal.sim.scene import Scene
from hal.sim.simulator import Simulator
from hal.sim.world import Disc, Mover
from tests.benchmarks.carries import mapped
from tests.rig import robot


def in_corridor(rig, start, name="jackal", **extras):
    """Rooms repeat every 4 m along x."""
    world, grid = mapped("corridor")
    run = rig(name, replace(world, **extras), start=start, prior=Prior(grid, start))
    assert run.step(2, lambda: not run.robot.localisation.trouble)
    return run


def alarms(run):
    return [text for text in run.events("pose") if "lost" in text]


@pytest.mark.parametrize(
    "shift",
    [(5, 0, math.pi), (2, 0, 0), (4, 0.4, 0), (4, 0, 0.4)],
    ids=["turned round", "between doors", "one room on and aside", "one room on and askew"],
)
def test_a_carry_just_before_the_goal_is_not_a_success(rig, shift):
    run = in_corridor(rig, Pose(5.0, 0.0, 0.0))
    journey = run.start(GoTo(x=7, y=0, speed=0.5))
    assert run.step(10, lambda: run.distance_to(7, 0) < 0.3)
    run.sim.carry_to(Pose(*np.add(run.sim.pose, shift).tolist()))
    assert run.step(0.35, lambda: run.robot.localisation.lost)
    run.step(4, lambda: journey.over)
    assert not journey.over
    assert run.robot.localisation.lost or run.distance_to(*run.robot.pose[:2]) < 0.2


def test_a_carry_into_an_identical_room_is_noticed_by_what_vanished(rig):
    run = in_corridor(rig, Pose(16.5, 3.0, 0.0), discs=[Disc(at=(17.2, 2.0), radius=0.2)])
    run.step(0.5)
    run.sim.carry_to(Pose(12.5, 3.0, 0.0))
    run.step(3)
    assert "the robot is lost" in run.robot.localisation.trouble


def test_a_carried_robot_finds_itself_and_arrives(rig):
    run = in_corridor(rig, Pose(9.0, 0.0, 0.0))
    journey = run.start(GoTo(x=15, y=0, speed=0.8))
    run.step(2)
    run.sim.carry_to(Pose(17.0, 0.0, math.pi))
    assert run.step(90, lambda: journey.over)
    assert journey.state == "success"
    assert run.distance_to(15, 0) < 0.2


@pytest.mark.parametrize("slip", [0.0, 0.4])
def test_walkers_dust_and_slip_are_not_a_carry(rig, slip):
    walkers = [Mover(route=[(16, y), (1, y)], speed=1.8, radius=0.2) for y in (0.75, -0.75)]
    run = in_corridor(rig, Pose(3.0, 0.0, 0.0), movers=walkers)
    run.sim.raise_dust(0.01)
    run.sim.slip(slip)
    assert run.run(GoTo(x=15, y=0)).state == "success"
    assert not alarms(run)


def test_a_new_obstacle_triggers_only_a_check(rig):
    run = in_corridor(rig, Pose(16.5, 3.0, 0.0))
    where, world = run.robot.localisation, mapped("corridor")[0]
    cluttered = replace(world, discs=[Disc(at=(17.2, 2.0), radius=0.2)])
    run.step(0.5)
    run.sim._body.scene = Scene(cluttered)
    assert run.step(0.5, lambda: where.lost)
    assert run.step(3, lambda: not where.trouble)
    assert ["may be lost" in text for text in alarms(run)] == [True]


def test_only_the_strict_score_penalises_hits_behind_a_wall():
    (world, grid), jackal, truth = mapped("corridor"), robot(), Pose(7.3, 0.3, 0.0)
    scan = Simulator(jackal, world, 0, truth).read().readings["lidar"]
    field, beams = LikelihoodField(grid, 0.05), beams_of(scan, jackal.sensors["lidar"].pose, 180)
    beside_the_door = field.agreement(Pose(8.5, 0.3, 0.0), beams)
    assert field.agreement(truth, beams).strict > 0.97
    assert beside_the_door.strict < beside_the_door.score - 0.05


def test_a_flickering_patch_raises_one_alarm_and_not_many():
    def scan(dark):
        ranges = np.where((abs(np.arange(360) - 180) < 10) & dark, math.inf, 3.0)
        seen = Scan(-math.pi, math.tau / 360, 10.0, ranges)
        hits = seen.points(Pose())
        return MatchedScan(
            seen, Pose(), 0.0, Pose(), np.eye(3), Pose(), hits, np.ones(len(hits), bool)
        )

    continuity, changes = KidnapDetector(0.1), []
    for count in range(30):
        changes.append(continuity.change(scan(count % 2 == 1)))
        continuity.accept(scan(count % 2 == 1))
    assert max(changes) == changes[1] == ScanChange.SUDDEN
    assert not any(changes[4:])
