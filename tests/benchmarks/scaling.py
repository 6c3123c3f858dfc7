"""Each job at its usual size and at ten times that. A ratio of 10 is growth in step with it."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

from autonomy.kernel import Kernel
from behaviors.homing.retrace import RetraceSettings, line_through
from behaviors.planning.costmap import Costmap
from behaviors.planning.planner import plan_line
from hal.description import load_robot
from hal.geometry import Pose
from hal.hazards.log import Readings
from hal.hazards.surface import HazardSurface
from hal.mapping.gridmap import GridMap
from hal.mapping.trail.breadcrumbs import Crumb
from hal.robot import Robot
from hal.sim.simulator import Simulator
from hal.sim.world import World
from tests.benchmarks.marks import Mark, timed
from trees.loader import load_mission
from trees.registry import Registry

IN_STEP = 11  # 10, and a tenth for the noise of two timings


def rooms(area):
    """A square floor of 4 m rooms, each with a door in the middle of every wall."""
    side = round(area**0.5 / 0.05)
    lines = np.arange(side) % 80
    wall, door = lines == 0, abs(lines - 40) < 10
    return GridMap(100 * ((wall[:, None] & ~door) | (wall & ~door[:, None])).astype(np.int8), 0.05)


def map_area(times):
    grid = rooms(1000 * times)
    far = grid.cells.shape[0] * 0.05 // 4 * 4 - 2
    return lambda: plan_line(Costmap.build(grid, 0.25, 0.6, reach=0.6), Pose(2, 2), Pose(far, far))


def tree_size(times):
    jackal, registry = load_robot("jackal"), Registry.standard()

    def load_and_tick():
        with (
            tempfile.TemporaryDirectory() as folder,
            Kernel(jackal, Simulator(jackal, World())) as kernel,
        ):
            (path := Path(folder) / "wide.yaml").write_text(
                "format: 1\ntree:\n  parallel:\n" + "  - wait: {seconds: 9}\n" * 200 * times
            )
            kernel.operator.start(load_mission(path, registry))
            for _ in range(50):
                kernel.tick()

    return load_and_tick


def wiggle(count):
    along = np.arange(count) * 0.3
    return np.column_stack([along + 3 * np.sin(along / 2), 3 * np.cos(along / 2)])


def trail_length(times):
    body = Robot(load_robot("jackal"))
    crumbs = [
        Crumb(n, Pose(x, y), 1.0, 1.0) for n, (x, y) in enumerate(wiggle(2000 * times).tolist())
    ]
    return lambda: line_through(body, crumbs, RetraceSettings(), cut_loops=True)


def reading_count(times):
    random, count, grid = np.random.default_rng(0), 5000 * times, rooms(1000)
    columns = {name: random.uniform(0.5, 1, count) for name in Readings._fields}
    readings = Readings(
        **columns
        | {"points": random.uniform(1, 30, (count, 2)), "saturated": np.zeros(count, bool)}
    )
    sensor = load_robot("jackal").sensors["gamma"]
    return lambda: HazardSurface.of(readings, grid, sensor)


def megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return peak


def measure():
    for job in (map_area, tree_size, trail_length, reading_count):
        name, sizes = job.__name__.replace("_", " "), (job(1), job(10))
        times = 1e3 * np.min([list(map(timed, sizes)) for _ in range(7)], axis=0)  # turn about
        for what, unit, (small, big) in (
            ("time", "ms", times),
            ("memory", "MB", map(megabytes, sizes)),
        ):
            yield Mark(
                f"Ten times the {name}, {what}",
                f"{big:.0f} {unit}",
                f"{small:.1f} {unit}",
                big / small,
                at_most=IN_STEP,
            )
