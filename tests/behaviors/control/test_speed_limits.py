import math

import pytest

from behaviors.navigation.go_to import GoTo
from behaviors.navigation.simple_moves import Drive, Turn
from hal.sim.world import Disc, Mover, Wall, World
from tests.rig import robot, walls


@pytest.mark.parametrize(("name", "speed"), [("jackal", 2.0), ("tracked", 2.5), ("truck", 6.5)])
@pytest.mark.parametrize(("early", "seed"), [(0.1, 0), (0.3, 0), (0.1, 4)])
def test_it_gives_way_to_someone_who_will_step_out_just_ahead(rig, name, speed, early, seed):
    alone = rig(name, seed=seed)
    alone.start(Drive(speed=speed, seconds=9))
    alone.step(4)
    shape = alone.robot.shape
    x, y = alone.sim.pose.x + shape.front + 0.25, shape.left + 0.25 + 1.3 * (4 - early)
    walker = Mover(route=[(x, y), (x, -9)], speed=1.3, repeat="never", waits=False)
    run = rig(name, World(movers=[walker]), seed)
    run.succeeds(Drive(speed=speed, seconds=9))
    assert run.sim.pose.x > x


def test_someone_who_walks_ahead_or_alongside_does_not_slow_it(rig):
    walkers = [Mover(route=[start, (99, start[1])]) for start in [(1.5, 0), (0.5, 1.0)]]
    run = rig(world=World(movers=walkers))
    run.succeeds(Drive(speed=1, seconds=6))
    assert run.sim.pose.x > 5.6


@pytest.mark.parametrize(("corner_speed", "hit"), [(1.0, False), (None, True)])
def test_a_corner_speed_saves_someone_who_steps_out_from_behind_a_wall(rig, corner_speed, hit):
    world = walls([(6, 0.5), (6, 9)], [(6, -0.5), (6, -9)])
    run = rig(robot(safety={"corner_speed": corner_speed}), world)
    run.start(Drive(speed=2, seconds=9))
    assert run.step(5, lambda: run.sim.pose.x > 4.7)
    walker = Mover(route=[(6.4, 1.0), (6.4, 0)], speed=1.3, repeat="never", waits=False)
    run.sim._body.scene.add_mover(walker)
    run.step(3)
    assert any(contact.closing > 0.05 for contact in run.sim.contacts) == hit


@pytest.mark.parametrize(
    ("world", "least"),
    [
        (walls([(5, 0.6), (5, 9)]), 1.0),
        (walls([(5, 1.5), (5, 9)]), 2.0),
        (walls([(-9, 0.7), (19, 0.7)], [(-9, -0.7), (19, -0.7)]), 2.0),
        (World(discs=[Disc(at=(5, 0.6), radius=0.05)]), 2.0),
    ],
    ids=["a corner", "a distant corner", "a corridor", "a post"],
)
def test_it_slows_only_close_by_what_could_hide_someone(rig, world, least):
    run = rig(robot(safety={"corner_speed": 1.0}), world)
    run.succeeds(Drive(speed=2, seconds=6))
    speeds = [speed for _, x, _, _, speed, _ in run.track if 2 < x < 8]
    assert (min(speeds), speeds[-1]) == pytest.approx((least, 2.0), abs=0.08)


def test_it_pulls_clear_before_turning_from_a_post_that_it_never_saw(rig):
    for side in (1, -1):
        run = rig(world=World(discs=[Disc(at=(-0.32, side * 0.05), radius=0.04)]))
        run.succeeds(GoTo(x=0, y=2 * side))


def test_it_pulls_clear_of_a_door_post_by_its_tail(rig):
    lidar = {"type": "lidar", "driver": "bridge", "field_of_view": "360 deg"}
    post = Wall(points=[(-0.24, -0.245), (-0.24, -2)], thickness=0.02)
    run = rig(robot(sensors={"lidar": lidar}, simulation={"rate": 200}), World(walls=[post]))
    run.succeeds(GoTo(x=-0.3, y=2), seconds=7)


def test_it_will_not_spin_with_its_back_to_a_wall(rig):
    run = rig(world=walls([(-0.35, -3), (-0.35, 3)]))
    assert "has not been seen" in run.run(Turn(angle=math.pi)).reason
    assert not run.sim.contacts
    run.succeeds(Drive(speed=0.3, seconds=1), Turn(angle=math.pi))


def test_in_the_open_it_turns_gently_until_it_has_seen_all_round(rig):
    run = rig(robot(simulation={"turn_gain": 1}))
    run.start(Drive(yaw_rate=2, seconds=9))
    run.step(1)
    assert 0.1 < run.sim.yaw_rate * run.robot.shape.radius < 0.21
    run.step(4)
    assert run.sim.yaw_rate > 1.9


def test_it_holds_still_for_someone_who_is_about_to_walk_into_it(rig):
    walker = Mover(route=[(0.1, 4), (0, 0)], repeat="never", waits=False)
    run = rig("tracked", World(movers=[walker]))
    run.start(Drive(yaw_rate=1, seconds=9))
    assert run.step(5, lambda: run.sim.contacts)
    assert run.sim.contacts[0].pace < 0.05


@pytest.mark.parametrize(("view", "waits"), [("270 deg", True), ("360 deg", False)])
def test_it_does_not_back_blind_while_someone_may_be_behind_it(rig, view, waits):
    lidar = {"type": "lidar", "driver": "bridge", "field_of_view": view}
    run = rig(robot(sensors={"lidar": lidar}))
    run.succeeds(Drive(speed=1, seconds=3))
    run.step(1)
    x = run.sim.pose.x
    walker = Mover(route=[(x + 1, 1.2), (x - 9, 1.2)], speed=1.4, repeat="never")
    run.sim._body.scene.add_mover(walker)
    run.step(1)
    run.start(Drive(speed=-0.3, seconds=9))
    run.step(2)
    assert (run.sim.pose.x > x - 0.05) == waits
    assert ("blind spot" in run.robot.motion.obstructed) == waits
    run.step(4)
    assert run.sim.pose.x < x - 0.4


def test_it_keeps_track_of_someone_who_passes_behind_a_pillar(rig):
    walker = Mover(route=[(3, 2), (3, -9)], speed=1.4, repeat="never")
    run = rig(world=World(discs=[Disc(at=(2, 0), radius=0.25)], movers=[walker]))
    assert run.step(3, lambda: run.sim.movers[0, 1] < 0)
    (mover,) = run.robot.range.movers
    assert math.dist(mover.place, run.sim.movers[0, :2]) < 0.4
    run.step(1)
    assert run.step(9, lambda: not run.robot.range.movers)
