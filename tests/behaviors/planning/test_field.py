import math

import numpy as np
import pytest

from behaviors.planning.costmap import Costmap
from behaviors.planning.field import HarmonicField
from behaviors.planning.field_line import plan_field_line
from behaviors.planning.planner import Cause, NoRouteError
from hal.geometry import Pose
from hal.mapping.gridmap import OCCUPIED, GridMap
from tests.benchmarks import fields as experiments


def test_the_field_satisfies_its_equation_over_uneven_ground():
    fitness = np.random.default_rng(0).uniform(0.1, 1, (12, 15))
    u = np.exp(-HarmonicField.solve(fitness, 1.0, Pose(), (0.0, 0.0)).depth)
    flux = sum(
        (np.roll(u, step, axis) - u) * 2 / (1 / fitness + 1 / np.roll(fitness, step, axis))
        for step in (1, -1)
        for axis in (0, 1)
    )
    assert np.abs(flux / u)[1:-1, 1:-1].max() < 1e-9


def test_a_corridor_far_past_underflow_has_the_exact_rate_of_decay():
    field = HarmonicField.solve(np.ones((3, 4000)), 1.0, Pose(), (0.0, 1.0))
    rate = math.acosh(2 - math.cos(math.pi / 4))
    assert field.depth.max() / math.log(10) > 1000
    assert np.diff(field.depth[1, 50:-50]) == pytest.approx(rate)
    assert field.streamline(3999, 0)[-1] == pytest.approx((0, 1))


@pytest.mark.parametrize("seed", range(5))
def test_streamlines_cross_clutter_without_entering_an_obstacle(seed):
    random = np.random.default_rng(seed)
    free = random.random((50, 50)) > 0.35
    free[22:28, 22:28] = True
    field = HarmonicField.solve(free, 1.0, Pose(), (25.0, 25.0))
    starts = np.argwhere(np.isfinite(field.depth))[::5]
    assert len(starts) > 100
    for row, column in starts:
        line = field.streamline(column + 0.3, row - 0.4)
        assert line[-1] == pytest.approx((25, 25))
        assert free[tuple(np.rint(line[:, ::-1]).astype(int).T)].all()


def test_a_start_on_a_saddle_reaches_the_goal():
    free = np.ones((41, 61))
    free[12:29, 25:35] = 0
    field = HarmonicField.solve(free, 1.0, Pose(), (50.0, 20.0))
    assert field.streamline(5, 20)[-1] == pytest.approx((50, 20))


def test_the_field_leads_out_of_the_maze_from_every_start(data):
    assert experiments.maze_arrivals(data / "movingai" / "maze512-32-9.map", 100)[0] == 100


def room(door):
    """20 by 15 m and rotated, with a wall across it."""
    cells = np.zeros((300, 400), np.int8)
    cells[:, 200] = OCCUPIED
    cells[220 : 220 + door, 200] = 0
    return Costmap.build(GridMap(cells, 0.05, Pose(1, 2, 0.5)), 0.25, 0.6)


@pytest.mark.parametrize("door", [11, 12, 30])
def test_a_line_goes_from_the_start_through_the_door_to_the_goal(door):
    costmap = room(door)
    start, goal = (costmap.grid.origin.compose(Pose(x, 3.0)) for x in (9.85, 16.0))
    line = plan_field_line(costmap, start, goal)
    assert line[[0, -1]] == pytest.approx(np.array([start[:2], goal[:2]]))
    assert costmap.path_cost(line) < math.inf


@pytest.mark.parametrize(
    ("x", "cause"), [(16, Cause.NO_ROUTE), (10.02, Cause.GOAL_OCCUPIED), (30, Cause.GOAL_OUTSIDE)]
)
def test_a_failed_plan_reports_its_cause(x, cause):
    costmap = room(door=6)
    with pytest.raises(NoRouteError) as raised:
        plan_field_line(costmap, *(costmap.grid.origin.compose(Pose(at, 3.0)) for at in (4, x)))
    assert raised.value.cause is cause


def test_front_steering_arrives_without_overshoot():
    miss, overshoot = experiments.reach_points()
    assert miss < 0.01
    assert overshoot < 0.001


@pytest.mark.parametrize("clip", [math.inf, 0.5])
def test_front_steering_holds_the_axis_through_noise_and_clipping(clip):
    assert experiments.hold_the_axis(noise=0.2, clip=clip) < 0.05


def test_front_steering_holds_the_axis_with_the_wrong_dimensions():
    assert experiments.hold_the_axis(wheelbase=0.5, radius=1.5) < 0.05


def test_front_steering_keeps_to_the_streamline_across_a_fitness_map():
    path, deviation = experiments.cross_the_fitness_map()
    assert deviation < 0.25
    assert path[-1, :2] == pytest.approx((40, 40), abs=0.05)


def test_torque_control_holds_the_axis_until_nearly_all_torque_is_clipped():
    assert experiments.hold_the_axis_by_torque(noise=0.5, cut=0.85) < 0.1
    assert experiments.hold_the_axis_by_torque(cut=0.95) > 1


@pytest.mark.parametrize("cut", [0.9, 0.998])
def test_torque_control_takes_the_same_path_among_obstacles_when_clipped(cut):
    path, _, deviation = experiments.among_obstacles(cut)
    assert deviation < 0.5
    assert experiments.arrived(Pose(*path[-1]))
