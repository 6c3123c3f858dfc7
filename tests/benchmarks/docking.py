"""Docking from anywhere in a room: python -m tests.benchmarks.docking [FIRST_SEED COUNT]"""

import math
import sys

import numpy as np

from behaviors.docking.dock import Dock, Undock
from behaviors.docking.taught_dock import TeachDock
from behaviors.navigation.go_to import GoTo
from hal.geometry import Pose
from hal.mapping.prior import Prior
from hal.shape import Shape
from tests.benchmarks.tight_starts import ALL_ROUND, BASES
from tests.rig import Rig, robot, walls


def dock(seed, base=None, reverse=False):
    """The dock is 10 cm from a wall. Returns the run, the mission, and the error in m and deg."""
    random, (name, changes) = (
        np.random.default_rng(seed),
        BASES[base or list(BASES)[seed % len(BASES)]],
    )
    description = robot(name, sensors=ALL_ROUND, **changes)
    shape = Shape(description)
    size = 12 * shape.length
    ring = [
        (-size, -size / 2),
        (0, -size / 2),
        (0, size / 2),
        (-size, size / 2),
        (-size, -size / 2),
    ]
    room = walls(ring, boxes=[(-0.3, size / 3, 0.6, 0.8), (-size / 2, -size / 2, 1.0, 0.8)])
    end = shape.rear if reverse else shape.front
    start = Pose(-0.15 - end, float(random.uniform(-1, 1)), math.pi * reverse)
    run = Rig(description, room, seed, start, Prior(start=start))
    x, y = random.uniform((-0.8 * size, -0.3 * size), (-0.4 * size, 0.3 * size)).tolist()
    away = GoTo(x=x, y=y)
    with run.kernel:
        steps = TeachDock(), *([] if reverse else [Undock()]), away, Dock(reverse=reverse)
        mission = run.run(*steps, seconds=240)
        run.step(1)
    x, y, yaw = start.towards(run.sim.pose)
    return run, mission, math.hypot(x, y), abs(math.degrees(yaw))


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (0, 20))
    errors, good = [], 0
    for seed in range(first, first + count):
        run, mission, off, askew = dock(seed)
        errors.append((off * 100, askew))
        good += mission.state == "success" and off <= 0.02 and askew <= 2 and not run.sim.contacts
        print(f"seed {seed}: {off * 100:.1f} cm, {askew:.1f} deg, {mission.activity}")
    cm, deg = np.max(errors, axis=0)
    print(f"{good} of {count} within 2 cm and 2 deg; at worst {cm:.1f} cm, {deg:.1f} deg")
    sys.exit(good < count)
