"""Two robots swap ends of a 1.6 m corridor: python -m tests.benchmarks.corridor [FIRST N]"""

import math
import sys

import numpy as np

from behaviors.navigation.go_to import GoTo
from hal.geometry import Pose
from hal.mapping.prior import Prior
from tests.rig import Rig, robot, walls

CORRIDOR = walls([(-2, -0.85), (14, -0.85), (14, 0.85), (-2, 0.85), (-2, -0.85)])


def swap(seed):
    """Each has its own kernel and speed, and they start up to 2 s apart."""
    random = np.random.default_rng(seed)
    places = [Pose(x, float(random.uniform(-0.3, 0.3)), yaw) for x, yaw in ((0, 0), (12, math.pi))]
    runs = [
        Rig(robot(limits={"speed": speed}), CORRIDOR, 2 * seed + k, at, Prior(start=at))
        for k, (at, speed) in enumerate(zip(places, random.uniform(0.6, 2.0, 2), strict=True))
    ]
    late, missions = random.uniform(0, 2), []
    with runs[0].kernel, runs[1].kernel:
        while runs[0].sim.time < 60 and not (missions[1:] and all(one.over for one in missions)):
            if not missions or (not missions[1:] and runs[0].sim.time > late):
                x, y, _ = places[1 - len(missions)]
                missions.append(runs[len(missions)].start(GoTo(x=x, y=y)))
            for run, other in (runs, runs[::-1]):
                run.sim.meet([other.sim])
                run.step()
    return runs, missions


def went_well(runs, missions):
    return all(one.state == "success" for one in missions) and not any(r.sim.contacts for r in runs)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (0, 20))
    good, times = 0, []
    for seed in range(first, first + count):
        runs, missions = swap(seed)
        good += went_well(runs, missions)
        times.append(runs[0].sim.time)
        if not went_well(runs, missions):
            print(seed, [one.activity for one in missions], [run.sim.contacts for run in runs])
    print(f"{good} of {count} swaps with no contact, in {np.mean(times):.1f} s on average")
    sys.exit(good < count)
