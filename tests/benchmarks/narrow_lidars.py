"""Exploring with 60 to 120 degrees of view: python -m tests.benchmarks.narrow_lidars [FIRST N]"""

import math
import sys

import numpy as np

from behaviors.search.explore import Explore
from hal.geometry import Pose
from hal.sim.scene import Scene
from hal.sim.world import Disc
from tests.rig import Rig, robot, walls

SECONDS = 120
_SPOT = np.array([[0.01, 0.01], [-0.01, 0.01], [-0.01, -0.01], [0.01, -0.01]])


def furnished_rooms(random):
    """Four rooms with a door in each inner wall, and boxes and chair legs anywhere."""
    lines = [[(0, 0), (12, 0), (12, 9), (0, 9), (0, 0)]]
    x, y = random.uniform(5, 7), random.uniform(3.5, 5.5)
    for end in np.array([(x, 0), (x, 9), (0, y), (12, y)]):
        length = math.dist(end, (x, y))
        door = random.uniform(0.8, length - 1.6) + np.array([0.0, random.uniform(0.8, 1.2)])
        near, far = ((x, y) + (end - (x, y)) * along / length for along in door)
        lines += [[(x, y), tuple(near)], [tuple(far), tuple(end)]]
    boxes = random.uniform((0, 0, 0.3, 0.3), (12, 9, 1.2, 1.2), (8, 4)).tolist()
    legs = [Disc(at=at, radius=0.02) for at in random.uniform((0, 0), (12, 9), (12, 2)).tolist()]
    return walls(*lines, boxes=boxes, discs=legs)


def explore(seed, seconds=SECONDS):
    """The robot starts with room to turn, and no more is promised."""
    random = np.random.default_rng(seed)
    world, view = furnished_rooms(random), random.uniform(60, 120)
    lidar = {"type": "lidar", "field_of_view": math.radians(view), "beams": 180, "range": 6}
    lidar["mount"] = [random.uniform(0.0, 0.25), 0, 0]
    sensors = {"lidar": lidar, "imu": {"type": "imu"} if seed % 2 else None}
    description = robot(limits={"speed": random.uniform(0.5, 1.5)}, sensors=sensors)
    scene = Scene(world)
    while True:
        start = Pose(*random.uniform((0, 0, -math.pi), (12, 9, math.pi)).tolist())
        if not scene.overlaps(_SPOT, start) and scene.gap(_SPOT, start)[0] > 0.36:
            break
    run = Rig(description, world, seed, start)
    with run.kernel:
        assignment = run.start(Explore())
        run.step(seconds, lambda: assignment.over or run.sim.contacts)
    return run, assignment, view


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (0, 30))
    contacts = failures = 0
    for seed in range(first, first + count):
        run, assignment, view = explore(seed)
        contacts += bool(run.sim.contacts)
        failures += assignment.state == "failure"
        print(
            f"seed {seed}, {view:.0f} deg: {run.robot.motion.distance:.0f} m in "
            f"{run.sim.time:.0f} s, {run.sim.contacts or 'no contact'}, {assignment.activity}",
            flush=True,
        )
    print(f"{count} explorations: {contacts} with a contact, {failures} gave up")
    sys.exit(bool(contacts))
