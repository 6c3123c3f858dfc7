"""How much floor `explore` maps: python -m tests.benchmarks.exploration [SEED...]"""

import sys

import numpy as np
from scipy import ndimage

from behaviors.search.explore import Explore
from hal.mapping.gridmap import FREE, UNKNOWN
from hal.sim.world import load_world
from tests.benchmarks.wander import free_start
from tests.conftest import DATA
from tests.rig import Rig

MAPS = {"ipa_apartment": "ipa_apartment/map.yaml", "depot": "nav2/depot.yaml"}
MARK = 0.95


def reachable_floor(grid, start, room, reach):
    """The points of true floor within `reach` of where a disc of radius `room` can drive."""
    free = grid.cells == FREE
    spaces = ndimage.label((ndimage.distance_transform_edt(free) - 0.5) * grid.resolution >= room)[
        0
    ]
    drivable = spaces == spaces[tuple(grid.index(start[:2]))]
    near = ndimage.distance_transform_edt(~drivable) * grid.resolution <= reach
    return grid.centres(np.argwhere(ndimage.binary_propagation(drivable, mask=near & free)))


def explore(name, seed):
    world = load_world(DATA / "maps" / MAPS[name])
    start = free_start(world.grid, seed)
    run = Rig("jackal", world, seed, start)
    with run.kernel:
        assignment = run.start(Explore())
        run.step(1800, lambda: assignment.over)
    floor = start.to_local(reachable_floor(world.grid, start, 0.245, 0.245))
    return run, assignment, np.mean(run.robot.grid.snapshot().at(floor) != UNKNOWN), floor


if __name__ == "__main__":
    missed = False
    for seed in map(int, sys.argv[1:] or range(3)):
        for name in MAPS:
            run, assignment, share, floor = explore(name, seed)
            free = np.mean(run.robot.grid.snapshot().at(floor) == FREE)
            print(
                f"{name}, seed {seed}: {share:.1%} mapped ({free:.1%} as free) in "
                f"{run.sim.time:.0f} s and {run.robot.motion.distance:.0f} m, "
                f"{len(run.sim.contacts)} contacts, {assignment.activity}",
                flush=True,
            )
            missed |= free < MARK or assignment.state != "success" or bool(run.sim.contacts)
    sys.exit(missed)
