"""Leaving from 2 to 30 cm beside walls, corners and zones.

    python -m tests.benchmarks.tight_starts [FIRST_SEED COUNT]

The robots have a 360 degree lidar, so that they may reverse. Half of the starts are square to the
walls, as when parked, and half are at any angle.
"""

import math
import multiprocessing
import sys

import numpy as np

from behaviors.navigation.go_to import GoTo
from hal.config.zones import Zone
from hal.geometry import Pose
from hal.mapping.prior import Prior
from hal.shape import Shape
from tests.rig import Rig, robot, walls

ALL_ROUND = {"lidar": {"type": "lidar", "field_of_view": "360 deg", "range": 20}, "gamma": None}
CAR = {
    "kinematics": {
        "type": "ackermann",
        "wheelbase": 0.6,
        "wheel_radius": 0.1,
        "max_steer": 0.5,
        "steer_rate": 1.5,
    },
    "footprint": [[0.8, 0.25], [-0.15, 0.25], [-0.15, -0.25], [0.8, -0.25]],
    "limits": {"speed": 1.2},
}
BASES = {
    "jackal": ("jackal", {}),
    "tracked": ("tracked", {}),
    "car": ("jackal", CAR),
    "mecanum": ("mecanum", {}),
}
_HALF_THICKNESS = 0.05  # m, of a wall


def leave(seed):
    """Returns what the start was, and what went wrong, if anything."""
    random = np.random.default_rng(seed)
    base, place = list(BASES)[seed % len(BASES)], random.choice(["wall", "corner", "zone"])
    description = robot(BASES[base][0], sensors=ALL_ROUND, **BASES[base][1])
    shape, low = Shape(description), -_HALF_THICKNESS
    size = 9 * shape.length
    yaw = random.integers(4) * math.pi / 2 if random.random() < 0.5 else random.uniform(0, math.tau)
    gaps = random.uniform(0.02, 0.3, 2)
    x, y = gaps - Pose(yaw=yaw).to_parent(shape.footprint).min(axis=0)
    start = Pose(float(x if place == "corner" else size / 2), float(y), float(yaw))
    south = -2.0 if place == "zone" else low
    room = walls([(low, south), (size, south), (size, size), (low, size), (low, south)])
    run = Rig(description, room, seed, start, Prior(start=start))
    if place == "zone":
        run.robot.zones.add(Zone(points=[(-1, -1), (size, -1), (size, 0), (-1, 0)]))
    goal = random.uniform(size / 3, 2 * size / 3, 2).tolist()
    with run.kernel:
        mission = run.start(GoTo(x=goal[0], y=goal[1]))
        run.step(90, lambda: mission.over or run.sim.contacts)
    problem = "contact" if run.sim.contacts else mission.activity * (mission.state != "success")
    gap = gaps.min() if place == "corner" else gaps[1]
    return f"{base}, {gap * 100:.0f} cm from a {place}, at {math.degrees(yaw):.0f} deg", problem


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (0, 500))
    leave(first)  # loads the compiled loops before forking
    with multiprocessing.get_context("fork").Pool() as pool:
        results = pool.map(leave, range(first, first + count), chunksize=1)
    for seed, (start, problem) in enumerate(results, first):
        if problem:
            print(f"seed {seed}: {start}: {problem}")
    problems = [problem for _, problem in results if problem]
    print(f"{count} starts: {len(problems)} did not arrive, {problems.count('contact')} by contact")
    sys.exit(bool(problems))
