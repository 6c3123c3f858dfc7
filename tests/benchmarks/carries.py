"""The kidnapped robot: python -m tests.benchmarks.carries [FIRST_SEED] [COUNT]

The robot starts at a known pose in a mapped building, and is carried elsewhere at a random point
of its way to a goal. Two carries in three end at a random place and heading. The third slides the
robot along the building, facing as before or turned round, so that the new place looks like the
old. Exits with 1 if any run reports success away from the goal. A run that fails before its carry
is listed as "not carried", and another seed is added for it.
"""

import functools
import itertools
import math
import sys
import time
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from behaviors.navigation.go_to import GoTo
from hal.geometry import Pose, wrap
from hal.mapping.gridmap import FREE
from hal.mapping.occupancy import OccupancyGrid
from hal.mapping.prior import Prior
from hal.readings import Scan
from hal.sim.scene import Scene
from hal.sim.world import Disc, load_world
from tests.benchmarks.localisation import random_start
from tests.rig import Rig, walls

FAR = 0.5  # m from the goal, beyond which a success is false
LIMIT = 180.0  # s after the carry
_BRAKING = 1.5  # s; the robot is set down with its old speed still commanded, maybe facing a wall
_CLEARANCE = 0.5  # m around a place where the robot is set down
_LAST_CHANCE = 0.6  # m from the goal, at the latest carry
_ANGLES = np.linspace(-math.pi, math.pi, 720, endpoint=False)
_BEAMS = np.column_stack([_ANGLES, np.cos(_ANGLES), np.sin(_ANGLES)])


def outline(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


def rooms(count, width, front, back):
    """A row of identical rooms from x = -2, each with a door in the wall at `front`."""
    for west in -2 + width * np.arange(count):
        yield [(west, back), (west, front), (west + 0.8, front)]
        yield [(west + 1.9, front), (west + width, front)]


BUILDINGS = {
    "office": lambda: load_world("office"),
    "corridor": lambda: walls(
        outline(-2, -1.1, 22, 4.5), *rooms(6, 4.0, 1.1, 4.5), boxes=[(9, 3.8, 1.2, 0.8)]
    ),
    "hotel": lambda: walls(
        outline(-2, -4, 15.5, 4),
        *rooms(5, 3.5, 1.0, 4),
        *rooms(5, 3.5, -1.0, -4),
        boxes=[(0.5, 3.2, 1.6, 1.2), (7.6, -3.3, 1.2, 1.0), (11.3, 2.4, 0.8, 1.8)],
    ),
    "warehouse": lambda: walls(
        outline(-2, -2, 17, 10),
        boxes=[(x, y, 5, 0.8) for x in (3.5, 10.5) for y in (1.2, 4, 6.8)] + [(16, 9, 1.2, 1.2)],
    ),
}


class Result(NamedTuple):
    outcome: str  # arrived, false success, lost, failed or not carried
    error: float  # m from the goal
    seconds: float  # since the carry
    noticed: float  # s from the carry until the pose was first in doubt; inf if it never was
    alarms: int  # times that the pose was in doubt before the carry
    contacts: int  # after `_BRAKING`


@functools.cache
def mapped(name):
    """A building, and its map from noisy scans at true poses."""
    world, grid, random = BUILDINGS[name](), OccupancyGrid(0.05), np.random.default_rng(0)
    scene, pose = Scene(world), Pose()
    for seed in range(250):
        ranges = scene.cast(pose, _BEAMS, 10.0) + random.normal(0, 0.01, len(_ANGLES))
        grid.integrate(pose, Scan.classify(-math.pi, math.tau / len(_ANGLES), 0.05, 10.0, ranges))
        if seed > 2:
            pose = random_start(grid.snapshot(), seed, 0.25)
    return world, grid.snapshot()


def clear_places(grid, clutter=()):
    places = grid.centres(
        np.argwhere(distance_transform_edt(grid.cells == FREE) * grid.resolution > _CLEARANCE)
    )
    for disc in clutter:
        places = places[np.hypot(*(places - disc.at).T) > _CLEARANCE + disc.radius]
    return places


def destination(pose, places, random):
    """Anywhere, or straight along x with the same or the opposite heading."""
    away = places[np.hypot(*(places - pose[:2]).T) > 1.0]
    level = away[abs(away[:, 1] - pose.y) < 0.03]
    if random.random() < 1 / 3 and len(level):
        return Pose(*random.choice(level).tolist(), wrap(pose.yaw + math.pi * random.integers(2)))
    return Pose(*random.choice(away).tolist(), random.uniform(-math.pi, math.pi))


def trial(name, seed):
    (world, grid), random = mapped(name), np.random.default_rng(seed)
    clutter = [Disc(at=tuple(at), radius=0.1) for at in random.choice(clear_places(grid), 3)]
    places = clear_places(grid, clutter)
    start = Pose(*random.choice(places).tolist(), random.uniform(-math.pi, math.pi))
    goal = random.choice(places[np.hypot(*(places - start[:2]).T) > 4.0]).tolist()
    carry_at = random.uniform(_LAST_CHANCE, start.distance_to(*goal) - 0.2)  # m from the goal
    world = replace(world, discs=[*world.discs, *clutter])  # the map lacks these
    rig = Rig("jackal", world, seed, start, Prior(grid, start))
    try:
        where, journey = rig.robot.localisation, rig.start(GoTo(x=goal[0], y=goal[1]))
        rig.step(LIMIT, lambda: journey.over or rig.distance_to(*goal) < carry_at)
        alarms = rig.events("pose").count("the pose is good") - 1
        if rig.distance_to(*goal) >= carry_at and journey.state != "success":
            return Result("not carried", rig.distance_to(*goal), 0.0, math.inf, alarms, 0)
        rig.sim.carry_to(destination(rig.sim.pose, places, random))
        carried = rig.sim.time
        rig.step(LIMIT, lambda: journey.over or where.trouble)
        noticed = rig.sim.time - carried if where.trouble else math.inf
        rig.step(carried + LIMIT - rig.sim.time, lambda: journey.over)
        error, outcome = rig.distance_to(*goal), "lost" if where.lost else "failed"
        if journey.state == "success":
            outcome = "arrived" if error <= FAR else "false success"
        seconds = rig.sim.time - carried
        contacts = sum(contact.time > carried + _BRAKING for contact in rig.sim.contacts)
        return Result(outcome, error, seconds, noticed, alarms, contacts)
    finally:
        rig.kernel.close()


def main(first_seed=0, count=100):
    results, began = [], time.process_time()
    for seed in itertools.count(int(first_seed)):
        if sum(result.outcome != "not carried" for result in results) >= int(count):
            break
        name = list(BUILDINGS)[seed % len(BUILDINGS)]
        results.append(result := trial(name, seed))
        print(
            f"seed {seed}, {name}: {result.outcome}, {result.error:.2f} m from the goal after "
            f"{result.seconds:.0f} s; noticed after {result.noticed:.2f} s; "
            f"{result.alarms} false alarms, {result.contacts} contacts",
            flush=True,
        )
    outcomes = Counter(result.outcome for result in results)
    seconds = [result.seconds for result in results if result.outcome == "arrived"]
    print(
        f"{len(results)} runs: {dict(outcomes)}; arrival after a median of "
        f"{np.median(seconds or [math.nan]):.0f} s; "
        f"{sum(result.alarms for result in results)} false alarms; "
        f"{sum(result.contacts > 0 for result in results)} runs with a later contact; "
        f"{time.process_time() - began:.0f} s of CPU"
    )
    return int(outcomes["false success"] > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
