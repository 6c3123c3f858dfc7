"""How often two robots' maps of a world are matched rightly, wrongly, or not at all.

python -m tests.benchmarks.map_merging [WORLD] [PAIRS]
"""

import math
import sys
from collections import Counter

import numpy as np

from autonomy.console.alignment import find
from hal.geometry import Pose, wrap
from hal.sim.scene import Scene
from hal.sim.world import load_world
from tests.surveys import survey

_BEAMS = np.array([[0.0, 1.0, 0.0], [math.pi, -1.0, 0.0]])


def stroll(scene, random, pose, legs):
    """Straight legs of up to 4 m that keep off the walls."""
    poses = []
    while len(poses) < legs:
        pose = Pose(pose.x, pose.y, random.uniform(-math.pi, math.pi))
        if (room := scene.cast(pose, _BEAMS, 5.0)[0]) > 1:
            poses.append(pose := pose.compose(Pose(min(float(room) - 0.6, 4.0))))
    return poses


def main(name="office", pairs="60"):
    world, random = load_world(name), np.random.default_rng(0)
    scene, tally, errors = Scene(world), Counter(), [0.0]
    for _ in range(int(pairs)):
        walk = stroll(scene, random, world.start, 400)
        first = int(random.integers(300))
        ours, theirs = (walk[at : at + random.integers(1, 12)] for at in first + np.array([0, 25]))
        fixed, moved = survey(world, ours), survey(world, theirs)
        truth, found = ours[0].towards(theirs[0]), find(fixed, moved, (0.0, 0.0))
        shared = (fixed.index.query(truth.to_parent(moved.walls))[0] < 0.1).sum() * moved.cell
        outcome = "unmatched"
        if found:
            off = truth.distance_to(found.x, found.y)
            outcome = "right" if off < 0.3 and abs(wrap(found.yaw - truth.yaw)) < 0.05 else "WRONG"
            errors += [off] * (outcome == "right")
        tally["20 m of wall or more" if shared >= 20 else "less", outcome] += 1
    for (overlap, outcome), count in sorted(tally.items()):
        print(f"Sharing {overlap}: {count} {outcome}")
    print(f"The worst right match was {max(errors):.2f} m out")
    return not any(outcome == "WRONG" for _, outcome in tally)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
