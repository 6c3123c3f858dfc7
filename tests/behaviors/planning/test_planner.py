import numpy as np
import pytest

from behaviors.planning.costmap import Costmap
from behaviors.planning.grid_search import cheapest_path, cost_to_go
from behaviors.planning.planner import Cause, NoRouteError, plan_line
from hal.geometry import Pose, arc_lengths
from hal.mapping.gridmap import GridMap
from hal.mapping.map_files import load_map


@pytest.mark.parametrize("name", ["8room_000", "maze512-32-9", "Berlin_0_512", "Berlin_0_1024"])
def test_lengths_are_movingais_optimal_ones(data, name):
    costmap = Costmap.build(load_map(data / "movingai" / f"{name}.map"), radius=0.0)
    queries = np.loadtxt(data / "movingai" / f"{name}.map.scen", skiprows=1, usecols=range(4, 9))
    for x, y, to_x, to_y, optimal in queries[:: len(queries) // 60]:
        route = plan_line(costmap, Pose(x, y), Pose(to_x, to_y), smooth=False)
        assert arc_lengths(route)[-1] == pytest.approx(optimal, abs=1e-4)


@pytest.mark.parametrize("spread", [1e-5, 1e-3, 1.0])
def test_costs_that_nearly_tie_still_give_the_cheapest_path(spread):
    cost = (1 + spread * np.random.default_rng(0).random((200, 200))).astype(np.float32)
    path = cheapest_path(cost, (0, 0), (100, 199))
    columns, rows = path[1:].astype(int).T
    total = np.diff(arc_lengths(path)) @ cost[rows, columns]
    assert total == pytest.approx(cost_to_go(cost, (0, 0))[100, 199], rel=1e-6)


def room(door):
    cells = np.zeros((60, 100), np.int8)
    cells[door:, 50] = 100
    return Costmap.build(GridMap(cells, 0.1), radius=0.3, comfort=0.6)


def test_a_smoothed_route_keeps_its_distance():
    costmap = room(door=12)
    assert costmap.clearance_at(plan_line(costmap, Pose(1, 5), Pose(9, 5))).min() > 0.3


@pytest.mark.parametrize(
    ("start", "goal", "cause"),
    [
        ((-1, 3), (2, 3), Cause.START_OUTSIDE),
        ((1, 3), (20, 3), Cause.GOAL_OUTSIDE),
        ((5.05, 3), (2, 3), Cause.START_OCCUPIED),
        ((1, 3), (4.9, 3), Cause.GOAL_OCCUPIED),
        ((1, 3), (9, 3), Cause.NO_ROUTE),
    ],
)
def test_each_failure_has_its_own_cause(start, goal, cause):
    with pytest.raises(NoRouteError) as caught:
        plan_line(room(door=2), Pose(*start), Pose(*goal))
    assert caught.value.cause is cause
