"""Finding sources in simulation: python -m tests.benchmarks.hazards [PART[=SEEDS]...]

The parts are one, baselines, two and gas. SEEDS is a count, or FIRST-LAST.
"""

import math
import sys
import time
from dataclasses import replace
from functools import cache

import numpy as np

from behaviors.hazards.seek_hazard import SeekHazard
from hal.geometry import Pose
from hal.sim.hazard_sources import GammaSource, Gas, Leak, Radiation
from hal.sim.scene import Scene
from hal.sim.world import load_world
from tests.benchmarks.hazard_baselines import LANE, Baseline, hill_climbing, lawnmower
from tests.rig import Rig, robot, walls

OFFICE = load_world("office")
BOUNDS = -2, -2.5, 18, 9.5
# 12 by 8 m, with two crates, in a fence that the wind blows through.
YARD = walls(
    boxes=[(4, y, 12, 0.1) for y in (-4, 4)]
    + [(x, 0, 0.1, 8) for x in (-2, 10)]
    + [(3, 3.1, 1.2, 0.8), (6.5, -3.2, 0.8, 0.8)]
)
LIMIT = 120.0  # s for one run
LIDAR = {"type": "lidar", "mount": [0.055, 0, 0], "field_of_view": 4.71, "beams": 270, "rate": 10}
GAS = {"type": "gas", "gas": "NH3"}


def jackal(**sensors):
    """With a slower loop and fewer beams, which make a run cheap."""
    return robot(sensors={"lidar": LIDAR} | sensors, simulation={"rate": 10})


def is_free(x, y, room=0.35, scene=Scene(OFFICE)):  # noqa: B008
    square = room * np.array([[1.0, 1], [-1, 1], [-1, -1], [1, -1]])
    inside = BOUNDS[0] < x < BOUNDS[2] and BOUNDS[1] < y < BOUNDS[3]
    return inside and not scene.overlaps(square, Pose(float(x), float(y), 0.0))


def free_place(random, room=0.35):
    while not is_free(*(place := random.uniform(BOUNDS[:2], BOUNDS[2:])), room):
        pass
    return tuple(place.tolist())


def radioactive(random, *places):
    """Strength, height, background and shielding all differ from seed to seed."""
    sources = [
        GammaSource(at=at, strength=random.uniform(10, 50), height=random.uniform(0, 1))
        for at in places
    ]
    background, halving = random.uniform(0.05, 0.3), random.uniform(0.04, 0.2)
    radiation = Radiation(sources=sources, background=background, wall_halving=halving)
    return replace(OFFICE, radiation=radiation)


def play(description, world, seed, sensor, node):
    rig = Rig(description, world, seed)
    with rig.kernel:
        assignment = rig.start(node(rig))
        rig.step(LIMIT, lambda: assignment.over)
        rig.robot.hazards[sensor].conclude()
    note = assignment.reason + " CONTACT" * bool(rig.sim.contacts)
    return rig.robot.hazards[sensor], rig.sim.time, note


def miss(channel, place):
    """The distance to the nearest source reported, and that source's uncertainty."""
    pairs = [(math.dist((s.x, s.y), place), s.uncertainty) for s in channel.sources]
    return min(pairs, default=(math.inf, 0.0))


def one_source(seed):
    random = np.random.default_rng([1, seed])
    return (place := free_place(random)), radioactive(random, place)


@cache
def seek_one(seed):
    place, world = one_source(seed)
    channel, seconds, note = play(jackal(), world, seed, "gamma", lambda _: SeekHazard(sources=1))
    error, stated = miss(channel, place)
    count = len(channel.sources)
    print(f"  one {seed}: {count} in {seconds:.0f} s, off {error:.2f} of {stated:.2f} m {note}")
    return seconds, error, stated, count


def one(seeds):
    seconds, errors, stated, counts = np.array([seek_one(seed) for seed in seeds]).T
    within = int(np.sum(errors <= stated))
    print(
        f"one source: within the stated uncertainty in {within} of {len(seeds)}; exactly one in "
        f"{np.sum(counts == 1)}; median error {np.median(errors):.2f} m, stated "
        f"{np.median(stated):.2f} m, time {np.median(seconds):.0f} s"
    )
    return within >= 0.9 * len(seeds)


def baseline(seed, name):
    """It has a perfect pose, and is timed to its highest reading as though it knew it then."""
    place, world = one_source(seed)

    def node(rig):
        if name == "lawnmower":  # no lane beyond the source's could give a higher reading
            return Baseline(lawnmower(BOUNDS, is_free, place[0] + LANE))
        return Baseline(hill_climbing(rig.robot, np.random.default_rng(seed)))

    exact = {"simulation": {"rate": 10, "odometry_error": 0}, "localisation": {"slam": False}}
    description = robot(sensors={"lidar": LIDAR}, **exact)
    readings = play(description, world, seed, "gamma", node)[0].readings()
    top = np.nanargmax(readings.value)
    error = math.dist(readings.points[top], place)
    seconds = readings.time[top] if error < LANE else LIMIT
    print(f"  {name} {seed}: {seconds:.0f} s, off {error:.2f} m")
    return seconds, error


def baselines(seeds):
    table = {"seek_hazard": [seek_one(seed)[:2] for seed in seeds]}
    table |= {n: [baseline(seed, n) for seed in seeds] for n in ("hill-climbing", "lawnmower")}
    print("| Method | Within 2 m | Median time | Mean time | Median error | Mean error |")
    scores = []
    for name, runs in table.items():
        (median_time, median_error), (mean_time, mean_error) = np.median(runs, 0), np.mean(runs, 0)
        scores.append([median_time, mean_time, median_error, mean_error])
        found = f"{sum(error < LANE for _, error in runs)} of {len(seeds)}"
        print(
            "| {} | {} | {:.0f} s | {:.0f} s | {:.2f} m | {:.2f} m |".format(
                name, found, *scores[-1]
            )
        )
    return bool((np.array(scores[1:]) > scores[0]).all())


def two(seeds):
    found = 0
    for seed in seeds:
        random, second = np.random.default_rng([2, seed]), (-99, -99)
        while not is_free(*second):
            first, angle = free_place(random), random.uniform(0, math.tau)
            second = first[0] + 5 * math.cos(angle), first[1] + 5 * math.sin(angle)
        world = radioactive(random, first, second)
        channel, seconds, note = play(
            jackal(), world, seed, "gamma", lambda _: SeekHazard(sources=2)
        )
        errors, count = [miss(channel, place)[0] for place in (first, second)], len(channel.sources)
        found += max(errors) <= 0.5 and count == 2
        print(f"  two {seed}: {count} in {seconds:.0f} s, off {np.round(errors, 2)} m {note}")
    print(f"two sources 5 m apart: both within 0.5 m, and no third, in {found} of {len(seeds)}")
    return found >= 0.9 * len(seeds)


def leaking(seed):
    random = np.random.default_rng([3, seed])
    leak = Leak(at=tuple(random.uniform((1, -2), (8, 2))), strength=random.uniform(30, 150))
    speed, heading = random.uniform(0.3, 0.8), random.uniform(-math.pi, math.pi)
    return leak.at, replace(YARD, gas=Gas(leaks=[leak], wind_speed=speed, wind_heading=heading))


def gas(seeds):
    found = within = 0
    for seed in seeds:
        place, world = leaking(seed)
        channel, seconds, note = play(
            jackal(nose=GAS), world, seed, "nose", lambda _: SeekHazard(sensor="nose", sources=1)
        )
        (error, stated), count = miss(channel, place), len(channel.sources)
        found, within = found + (error <= 1 and count == 1), within + (error <= stated)
        print(f"  gas {seed}: {count} in {seconds:.0f} s, off {error:.2f} of {stated:.2f} m {note}")
    print(f"gas: one source, within 1 m, in {found} of {len(seeds)}; within the stated in {within}")
    return found >= 0.9 * len(seeds)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    parts = {"one": (one, 50), "baselines": (baselines, 20), "two": (two, 20), "gas": (gas, 20)}
    passed = True
    for name, _, given in (word.partition("=") for word in sys.argv[1:] or parts):
        part, count = parts[name]
        first, _, last = given.partition("-")
        passed &= part(range(int(first), int(last) + 1) if last else range(int(first or count)))
    print(f"{'passed' if passed else 'MISSED'}, in {time.process_time():.0f} s of CPU")
    sys.exit(not passed)
