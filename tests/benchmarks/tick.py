"""A safe-level tick with a 720-beam scan and no scan matching, beside a bare py_trees tick."""

import itertools
import math
import statistics
import time

import py_trees

from autonomy.kernel import Kernel
from hal.sim.simulator import Simulator
from hal.sim.world import load_world
from tests.benchmarks.marks import Mark
from tests.rig import robot

ROUND = [(2.2, 0.3), (4.5, 0.3), (5.6, -0.4), (8, 0), (7.6, 0.9), (5.6, 1.1), (4, 0.3), (0, 0.3)]


def bare_tree():
    leaves = [py_trees.behaviours.Success(str(number)) for number in range(24)]
    return py_trees.composites.Sequence("root", False, leaves)


class Stopwatch(Simulator):
    """Times what lies between a frame and its answer."""

    def read(self):
        frame = super().read()
        self.began = time.perf_counter()
        return frame

    def send(self, command):
        self.took = time.perf_counter() - self.began
        super().send(command)


def measure():
    """An operator drives round the office at 50 Hz, with a new scan on every tick."""
    fast = {"lidar": {"type": "lidar", "beams": 720, "rate": 50}}
    description = robot(sensors=fast, localisation={"slam": False}, simulation={"rate": 50})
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
    ours, bare = statistics.median(ours), statistics.median(bare)
    yield Mark(
        "A safe-level tick, times slower",
        f"{ours * 1e6:.0f} us",
        f"bare py_trees, {bare * 1e6:.0f} us",
        ours / bare,
        at_most=4,
    )
