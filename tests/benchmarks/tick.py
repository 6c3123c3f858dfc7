"""A safe-level tick with a 720-beam scan, beside a bare py_trees tick, without SLAM and with it."""

import itertools
import math
import statistics
import time

from autonomy.kernel import Kernel
from hal.description import load_robot
from hal.sim.simulator import Simulator
from hal.sim.world import load_world
from tests.benchmarks.marks import Mark, bare_tree
from tests.rig import IDEAL, robot

ROUND = [(2.2, 0.3), (4.5, 0.3), (5.6, -0.4), (8, 0), (7.6, 0.9), (5.6, 1.1), (4, 0.3), (0, 0.3)]


class Stopwatch(Simulator):
    """Times what lies between a frame and its answer."""

    def read(self):
        frame = super().read()
        self.began = time.perf_counter()
        return frame

    def send(self, command):
        self.took = time.perf_counter() - self.began
        super().send(command)


def ticks(description):
    """An operator drives round the office. Gives the times of its ticks, and of bare ones."""
    simulator, tree, ours, bare = Stopwatch(description, load_world("office")), bare_tree(), [], []
    with Kernel(description, simulator) as kernel:
        places = itertools.cycle(ROUND)
        place = next(places)
        for _ in range(3000):
            place = next(places) if simulator.pose.distance_to(*place) < 0.3 else place
            bearing = simulator.pose.bearing_to(*place)
            kernel.operator.joystick(0.5 * max(math.cos(1.5 * bearing), 0), bearing)
            kernel.tick()
            ours.append(simulator.took)
            began = time.perf_counter()
            tree.tick_once()
            bare.append(time.perf_counter() - began)
    assert kernel.robot.motion.distance > 20
    return ours, bare


def mark(job, ours, bare, **limit):
    beside = f"bare py_trees, {bare * 1e6:.0f} us"
    return Mark(f"{job}, times slower", f"{ours * 1e6:.0f} us", beside, ours / bare, **limit)


def measure():
    """At 50 Hz, with a new scan on every tick. Then as shipped, where most ticks have no scan."""
    lidar, rate = {"lidar": {"type": "lidar", "beams": 720, "rate": 50}}, {"rate": 50}
    no_slam = {"sensors": lidar, "localisation": {"slam": False}}
    for job, description, limit in (
        ("A tick on instant scans, no SLAM", robot(simulation=rate | IDEAL, **no_slam), 4),
        ("A tick on swept scans, no SLAM", robot(simulation=rate, **no_slam), math.inf),
        ("A tick on swept scans, with SLAM", robot(simulation=rate, sensors=lidar), math.inf),
    ):
        yield mark(f"{job}, median", *map(statistics.median, ticks(description)), at_most=limit)
    shipped = load_robot("jackal").model_copy(update={"simulation": description.simulation})
    yield mark("A tick as shipped, with slow work, mean", *map(statistics.mean, ticks(shipped)))
