"""Change detection and following: python -m tests.benchmarks.pursuit [SEED...]"""

import math
import sys
from dataclasses import replace

import numpy as np

from behaviors.pursuit.detect_changes import DetectChanges
from behaviors.pursuit.follow import Follow
from behaviors.search.patrol import Patrol
from hal.geometry import arc_lengths
from hal.sim.world import Mover, load_world
from tests.rig import Rig
from trees.composites import Parallel

BEAT = [(0, 0), (10.5, 0.6), (15, 1.5), (15, 6), (6.5, 7.8), (3.4, 6), (5, 3.4)]
LAP = [  # of the office, through six doors
    *((2, 0.3), (4, 0.3), (5.5, -0.4), (8, -0.1), (10, 0), (11, 0.9), (13, 1), (15.1, 1.8)),
    *((15.1, 4.5), (15.4, 7.4), (14.9, 8.1), (10.6, 8.1), (6.6, 7.8), (6.5, 3.5), (-0.5, 3.5)),
    (-0.5, 0.8),
]


def office(*movers):
    return replace(load_world("office"), movers=movers)


def errors_in_placing(run, seconds):
    """From each change that is in view to the nearest person, in the world's frame."""
    errors = []

    def measure():
        people = run.sim.movers[:, :2]
        for change in run.kernel.operator_state.tracked.changes:
            if not change.hidden:
                errors.append(np.hypot(*(people - (change.x, change.y)).T).min())

    run.step(seconds, measure)
    return np.array(errors)


def placing(seed):
    people = Mover(route=[(0, 3.2), (11, 3.2)]), Mover(route=[(13, 1.5), (16.5, 1.5)], speed=1.4)
    run = Rig("jackal", office(*people), seed)
    with run.kernel:
        run.start(Parallel([Patrol(points=BEAT, speed=1), DetectChanges()]))
        errors = errors_in_placing(run, 180)
    print(
        f"placing, seed {seed}: {len(errors)} sightings, median {np.median(errors):.2f} m, 99th "
        f"percentile {np.percentile(errors, 99):.2f} m, worst {errors.max():.2f} m"
    )
    return errors.max() <= 0.3


def alarms(seed):
    run = Rig("jackal", office(), seed)
    with run.kernel:
        assignment = run.start(Parallel([Patrol(points=BEAT), DetectChanges()]))
        run.step(600)
        running = assignment.running
    raised = run.events("change") + run.events("watch")
    print(f"alarms, seed {seed}: {len(raised)} in {run.robot.motion.distance:.0f} m", *raised)
    return running and not raised and not run.sim.contacts


def following(seed):
    route = LAP * 3
    run = Rig("jackal", office(Mover(route=route, after=2, repeat="never", waits=False)), seed)
    gaps = []
    with run.kernel:
        assignment = run.start(Follow(until_still=5))
        run.step(
            300,
            lambda: (
                gaps.append(math.dist(run.sim.pose[:2], run.sim.movers[0, :2]) - 0.504)
                or assignment.over
            ),
        )
    print(
        f"following, seed {seed}: {run.robot.motion.distance:.0f} m behind a leader who walked "
        f"{arc_lengths(np.array(route))[-1]:.0f} m, gap {min(gaps):.2f} to {max(gaps):.2f} m, "
        f"{len(run.sim.contacts)} contacts, {assignment.activity}"
    )
    kept_up = assignment.state == "success" and gaps[-1] < 2.5
    return kept_up and run.robot.motion.distance > 100 and not run.sim.contacts


if __name__ == "__main__":
    seeds = list(map(int, sys.argv[1:] or range(3)))
    met = [measure(seed) for seed in seeds for measure in (placing, alarms, following)]
    sys.exit(not all(met))
