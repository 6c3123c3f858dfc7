import numpy as np
from py_trees.common import Status

from behaviors.planning.frontiers import find_frontiers
from behaviors.search.explore import Explore
from hal.geometry import Pose
from hal.mapping.gridmap import FREE, OCCUPIED, UNKNOWN, GridMap
from tests.rig import walls

TWO_ROOMS = walls(
    [(-2, -2), (7, -2), (7, 2), (-2, 2), (-2, -2)], [(2, -2), (2, 0.8)], [(4, 2), (4, -0.8)]
)


def room_with_a_gap(cells_wide):
    cells = np.full((100, 100), UNKNOWN, np.int8)
    cells[19:81, 19:81] = OCCUPIED
    cells[20:80, 20:80] = FREE
    cells[40 : 40 + cells_wide, 80] = FREE
    cells[30:70:5, 30:70:5] = UNKNOWN  # between beams
    return GridMap(cells, 0.05, Pose())


def test_a_door_is_a_frontier_but_a_pinhole_and_speckle_are_not():
    assert find_frontiers(room_with_a_gap(2), (2, 2), 0.25) == []
    (door,) = find_frontiers(room_with_a_gap(16), (2, 2.4), 0.25)
    assert np.allclose(door.place, (4.0, 2.4), atol=0.06)
    assert abs(door.distance - 2) < 0.1


def test_it_maps_the_rooms_and_ends(rig):
    run = rig(world=TWO_ROOMS)
    run.succeeds(Explore(), seconds=60)
    corners = [(x, y) for x in (-1.7, 1.7, 2.3, 3.7, 4.3, 6.7) for y in (-1.7, 1.7)]
    assert (run.robot.grid.snapshot().at(corners) == FREE).all()


def test_on_open_ground_it_ends_at_its_limit_and_says_so(rig):
    run = rig()
    run.succeeds(Explore(within=[(-1, -2), (12, -2), (12, 2), (-1, 2)]), seconds=60)
    assert run.robot.grid.snapshot().at((11.5, 0)) == FREE
    assert "more lies beyond the limit" in run.events("search")[0]


def test_a_blind_robot_does_not_claim_to_have_explored(rig):
    run = rig(world=TWO_ROOMS)
    assignment = run.start(Explore())
    run.sim.fail_sensor("lidar", "invalid")
    run.step(12)
    assert assignment.state != "success"
    assert not run.events("search")


def test_the_autonomous_level_explores_and_then_waits(rig):
    run = rig(world=TWO_ROOMS)
    run.operator.set_level("autonomous")
    assert run.step(60, lambda: run.events("search"))
    run.step(3)
    assert run.robot.motion.still
    assert len(run.events("search")) == 1
    assert run.kernel.levels.trees[run.operator.level].root.status is Status.RUNNING
