"""Global localisation in simulation: python -m tests.benchmarks.localisation MAP [STARTS] [SEED]

The robot is set down at random with the map and no start, and runs `localise`.
"""

import math
import sys
import time

import numpy as np
from scipy.ndimage import distance_transform_edt, label

from behaviors.navigation.localise import Localise
from hal.geometry import Pose
from hal.mapping.gridmap import FREE
from hal.mapping.prior import Prior
from hal.sim.world import load_world
from tests.rig import Rig

TOLERANCE, LEAST_SHARE = 0.2, 19 / 20


def random_start(grid, seed, clearance=0.45):
    """Anywhere in the largest region that the robot could drive about in."""
    regions, _ = label(distance_transform_edt(grid.cells == FREE) * grid.resolution > clearance)
    cells = np.argwhere(regions == np.bincount(regions[regions > 0]).argmax())
    random = np.random.default_rng(seed)
    return Pose(*grid.centres(random.choice(cells)).tolist(), random.uniform(-math.pi, math.pi))


def trial(world, seed):
    """The error in metres (inf for a failure or a contact), and the seconds taken."""
    rig = Rig("jackal", world, seed, random_start(world.grid, seed), Prior(world.grid))
    try:
        found = rig.run(Localise(), seconds=130).state == "success" and not rig.sim.contacts
        return rig.distance_to(*rig.robot.pose[:2]) if found else math.inf, rig.sim.time
    finally:
        rig.kernel.close()


def main(map_file, starts=20, first_seed=0):
    world, results, began = load_world(map_file), [], time.process_time()
    for seed in range(int(first_seed), int(first_seed) + int(starts)):
        results.append(trial(world, seed))
        print(f"seed {seed}: {results[-1][0]:.3f} m after {results[-1][1]:.1f} s", flush=True)
    errors, seconds = np.array(results).T
    good = np.count_nonzero(errors <= TOLERANCE)
    print(
        f"{good} of {len(errors)} within {TOLERANCE} m; median {np.median(errors):.3f} m "
        f"after {np.median(seconds):.1f} s; {time.process_time() - began:.0f} s of CPU"
    )
    return int(good < LEAST_SHARE * len(errors))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
