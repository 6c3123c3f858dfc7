"""How much `search_area` covers: python -m tests.benchmarks.coverage [SEED...]"""

import sys

import numpy as np
from scipy import spatial

from behaviors.search.search_area import SearchArea
from hal.geometry import Pose, polygon_distance
from hal.mapping.gridmap import FREE, OCCUPIED, GridMap
from hal.sim.world import load_world
from tests.benchmarks.exploration import reachable_floor
from tests.conftest import DATA
from tests.rig import Rig

MARK = 0.98
TURNING, PASSING = 0.363, 0.245  # m of room that a jackal needs, its margin included
CASES = {  # the world, the start, the area in the world's frame, and the swath
    "office, two rooms": (
        "office",
        Pose(),
        [(-2, -2.5), (11.5, -2.5), (11.5, 2.6), (-2, 2.6)],
        1.0,
    ),
    "office, body width": (
        "office",
        Pose(),
        [(3, -2.5), (11.5, -2.5), (11.5, 2.6), (3, 2.6)],
        0.43,
    ),
    "depot, an L": (
        DATA / "maps" / "nav2" / "depot.yaml",
        Pose(10.0, 8.0, 0.3),
        [(12, 0), (24, 0), (24, 7), (17, 7), (17, 12), (12, 12)],
        1.0,
    ),
}


def true_grid(world, area, cell=0.025):
    """The world as cells, near an area and the origin."""
    if world.grid:
        return world.grid
    from matplotlib.path import Path

    low, high = np.minimum(np.min(area, axis=0), 0) - 2, np.max(area, axis=0) + 2
    shape = tuple(((high - low) / cell).astype(int)[::-1])
    grid = GridMap(np.full(shape, FREE, np.int8), cell, Pose(*low))
    points = grid.centres(np.argwhere(grid.cells == FREE))
    solid = [Path(outline).contains_points(points) for outline in world.outlines()]
    solid += [np.hypot(*(points - disc.at).T) < disc.radius for disc in world.discs]
    grid.cells[np.any(solid, axis=0).reshape(shape)] = OCCUPIED
    return grid


def share_covered(run, area, swath, room=TURNING):
    """Of the floor within half a swath of anywhere that a disc of radius `room` can go."""
    track, area = np.array(run.track)[:, 1:3], np.array(area, float)
    floor = reachable_floor(true_grid(run.sim.world, area), track[0], room, swath / 2)
    floor = floor[[polygon_distance(area, x, y) < 0 for x, y in floor]]
    return np.mean(spatial.KDTree(track).query(floor)[0] <= swath / 2)


def search(case, seed):
    world, start, area, swath = CASES[case]
    run = Rig("jackal", load_world(world), seed, start)
    with run.kernel:
        assignment = run.start(SearchArea(area=start.to_local(area).tolist(), swath=swath, speed=1))
        run.step(3000, lambda: assignment.over)
    return run, assignment, share_covered(run, area, swath)


if __name__ == "__main__":
    missed = False
    for seed in map(int, sys.argv[1:] or range(2)):
        for case in CASES:
            run, assignment, share = search(case, seed)
            strict = share_covered(run, *CASES[case][2:], PASSING)
            print(
                f"{case}, seed {seed}: {share:.1%} ({strict:.1%} with every nook) "
                f"in {run.sim.time:.0f} s and "
                f"{run.robot.motion.distance:.0f} m, {len(run.sim.contacts)} contacts, "
                f"{assignment.activity}; it says {run.events('search')}",
                flush=True,
            )
            missed |= share < MARK or assignment.state != "success" or bool(run.sim.contacts)
    sys.exit(missed)
