"""The shared level wanders the Willow map: python -m tests.benchmarks.wander [MINUTES [SEED...]]"""

import sys

import numpy as np
from scipy import ndimage

from hal.geometry import Pose
from hal.sim.world import load_world
from tests.conftest import DATA
from tests.rig import Rig

LONGEST_STANDSTILL = 15.0  # s within 0.25 m of one spot


def free_start(grid, seed):
    """Anywhere roomy in the map's largest open space."""
    random = np.random.default_rng(seed)
    room = ndimage.distance_transform_edt(grid.cells == 0) * grid.resolution
    spaces = ndimage.label(room > 0.3)[0]
    largest = np.bincount(spaces[spaces > 0]).argmax()
    cell = random.choice(np.argwhere((spaces == largest) & (room > 0.6)))
    return Pose(*grid.centres(cell).tolist(), random.uniform(-3, 3))


def longest_standstill(track):
    mark, longest = track[0], 0.0
    for row in track:
        longest = max(longest, row[0] - mark[0])
        if np.hypot(row[1] - mark[1], row[2] - mark[2]) > 0.25:
            mark = row
    return longest


def wander(minutes, seed):
    world = load_world(DATA / "maps" / "willow" / "willow-2010-02-18-0.10.yaml")
    run = Rig("jackal", world, seed, free_start(world.grid, seed))
    with run.kernel:
        run.operator.set_level("shared")
        run.step(60 * minutes)
    return run


if __name__ == "__main__":
    missed = False
    for seed in map(int, sys.argv[2:] or range(5)):
        run = wander(float(sys.argv[1]) if sys.argv[1:] else 30, seed)
        still, contacts = longest_standstill(run.track), len(run.sim.contacts)
        squares = len({(x // 1, y // 1) for _, x, y, *_ in run.track})
        print(
            f"seed {seed}: {run.robot.motion.distance:.0f} m over {squares} square metres, "
            f"{contacts} contacts, longest standstill {still:.1f} s",
            flush=True,
        )
        missed |= contacts > 0 or still > LONGEST_STANDSTILL
    sys.exit(missed)
