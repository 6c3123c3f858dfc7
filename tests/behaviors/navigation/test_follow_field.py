import numpy as np
import pytest
from PIL import Image

from behaviors.navigation.follow_field import FollowField
from hal.errors import InputError, RefusedError
from tests.rig import robot, walls

TRAP = walls([(3, 2.5), (6, 2.5), (6, -2.5), (3, -2.5)])


def exact(name):
    """A robot with no drift or slip, so that the true pose shows the controller's own error."""
    return robot(name, simulation={"odometry_error": 0, "slip": 0})


@pytest.mark.parametrize(
    ("name", "world", "goal", "controller"),
    [
        ("jackal", "office", (14, -1), "velocity"),
        ("tracked", TRAP, (9, 0), "velocity"),
        ("tracked", TRAP, (9, 0), "torque"),
        ("tracked", "open", (-4, 1), "torque"),
        ("truck", walls(boxes=[(25, 1, 6, 10)]), (55, 0), "velocity"),
        ("truck", "open", (-3, 8), "velocity"),
    ],
)
def test_it_finds_its_way_as_the_map_fills_in(rig, name, world, goal, controller):
    run = rig(exact(name), world)
    run.succeeds(FollowField(x=goal[0], y=goal[1], controller=controller), seconds=40)
    assert run.distance_to(*goal) < 0.35 * run.robot.shape.length


@pytest.fixture
def ground(write, tmp_path):
    """Makes a fitness map with a patch from x = 3 to 5 and y = -1 to 2."""

    def make(value):
        Image.fromarray(np.full((30, 20), value, np.uint8)).save(tmp_path / "ground.pgm")
        return write("""
            {image: ground.pgm, mode: raw, resolution: 0.1, origin: [3, -1, 0],
             negate: 0, occupied_thresh: 0.65, free_thresh: 0.2}
        """)

    return make


@pytest.mark.parametrize(("value", "crosses"), [(0, True), (95, False), (100, False)])
def test_it_bends_round_unfit_ground_within_its_speed(rig, ground, value, crosses):
    run = rig(exact("jackal"))
    run.succeeds(FollowField(x=8, y=0, fitness=ground(value), speed=1.2))
    assert any(3 < x < 5 and -1 < y < 2 for _, x, y, *_ in run.track) == crosses
    assert max(row[4] for row in run.track) == pytest.approx(1.2, abs=0.01)


def test_a_bad_fitness_map_is_found_before_the_robot_moves(ground, tmp_path):
    file = ground(0)
    (tmp_path / "ground.pgm").unlink()
    with pytest.raises(InputError, match="cannot read the image"):
        FollowField(x=1, y=0, fitness=file)


@pytest.mark.parametrize(
    ("goal", "cause"), [((5, 0), "no route to the goal"), ((2, 0), "the goal is occupied")]
)
def test_it_gives_up_with_the_cause(rig, goal, cause):
    run = rig(exact("jackal"), walls([(2, 2), (-2, 2), (-2, -2), (2, -2), (2, 2)]))
    assignment = run.run(FollowField(x=goal[0], y=goal[1]), seconds=40)
    assert cause in assignment.reason
    assert not run.sim.contacts


def test_it_succeeds_at_once_where_it_stands(rig):
    run = rig()
    run.succeeds(FollowField(x=0, y=0), seconds=0.1)
    assert run.robot.motion.distance == 0


def test_a_base_that_takes_only_velocity_has_no_torque_controller(rig):
    with pytest.raises(RefusedError, match="takes torque"):
        rig().start(FollowField(x=3, y=0, controller="torque"))
