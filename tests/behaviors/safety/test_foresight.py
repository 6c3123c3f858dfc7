import math

import pytest

from behaviors.navigation.go_to import GoTo
from behaviors.navigation.simple_moves import Drive, Turn
from hal.sim.world import Disc, Mover, World
from tests.rig import walls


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


def test_it_pulls_clear_before_turning_from_a_post_that_it_never_saw(rig):
    for side in (1, -1):
        run = rig(world=World(discs=[Disc(at=(-0.32, side * 0.05), radius=0.04)]))
        run.succeeds(GoTo(x=0, y=2 * side))


def test_it_will_not_spin_with_its_back_to_a_wall(rig):
    run = rig(world=walls([(-0.35, -3), (-0.35, 3)]))
    assert "has not been seen" in run.run(Turn(angle=math.pi)).reason
    assert not run.sim.contacts
    run.succeeds(Drive(speed=0.3, seconds=1), Turn(angle=math.pi))


def test_in_the_open_it_turns_gently_until_it_has_seen_all_round(rig):
    run = rig()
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
