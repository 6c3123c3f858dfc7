"""The console with a map of 2000 x 2000 cells and 50,000 readings, in Chromium with no GPU.

python -m tests.benchmarks.console [PICTURE]

Times are CPU time, but for the two that say otherwise.
"""

import contextlib
import gc
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from autonomy.kernel import Kernel
from autonomy.link.keys import NO_KEY
from autonomy.link.missions import MissionFolder
from autonomy.link.server import Server
from autonomy.link.transports.opening import open_transports
from hal.description import load_robot
from hal.mapping.gridmap import FREE, OCCUPIED, GridMap
from hal.mapping.prior import Prior
from hal.sim.real_time import RealTimeSimulator
from hal.sim.simulator import Simulator
from hal.sim.world import load_world
from tests.browsing import Tab, console, launch
from trees.registry import Registry

SIDE, READINGS = 2000, 50_000
MOST = {"frame": 50.0, "redraw": 250.0, "telemetry": 5.0}  # ms


def crowded(kernel):
    """A hundred metres of rooms and clutter, swept in lanes, with three sources."""
    random, cells = np.random.default_rng(0), np.full((SIDE, SIDE), FREE, np.int8)
    lines = np.arange(SIDE)
    walls, doors = lines % 160 < 3, abs(lines % 160 - 80) < 12
    cells[np.outer(walls, ~doors) | np.outer(~doors, walls)] = OCCUPIED
    cells[random.random(cells.shape) < 0.002] = OCCUPIED
    kernel.robot.grid.adopt(GridMap(cells, 0.05))
    along = np.arange(READINGS) * 0.096
    lane, x = np.divmod(along, 96)
    points = np.column_stack([2 + np.where(lane % 2, 96 - x, x), 1 + 2 * lane + np.sin(x) / 3])
    sources = (20, 30), (70, 60), (40, 85)
    rates = 20 + sum(3e4 / (1 + ((points - source) ** 2).sum(axis=1)) for source in sources)
    channel = kernel.robot.hazards["gamma"]
    for (x, y), way, value in zip(points, along - along[-1], random.poisson(rates), strict=True):
        channel.log.add(x, y, 0.0, way, value, value, 1.0, False, 0.0)
    channel.update = lambda *_: None  # so that the log stays full, and is not thinned


@contextlib.contextmanager
def robot(folder, spent):
    """Gives its link. `spent` gathers what each tick's telemetry took."""
    description = load_robot("jackal")
    simulator = Simulator(description, load_world("open"))
    with Kernel(description, RealTimeSimulator(simulator, 20), Prior()) as kernel:
        kernel.tick()
        crowded(kernel)
        (transport,) = open_transports(["udp:127.0.0.1:0,announce=off"], "robot", NO_KEY)
        missions = MissionFolder(folder, description, Registry.standard())
        kernel.observers.append(lambda: spent.append(-time.thread_time()))
        server = Server(kernel, [transport], NO_KEY, missions)
        kernel.observers.append(lambda: spent.append(spent.pop() + time.thread_time()))
        gc.freeze()  # as `serve` does
        done = threading.Event()

        def run():
            while not done.is_set():
                kernel.tick()

        (thread := threading.Thread(target=run)).start()
        try:
            yield transport.name
        finally:
            done.set()
            thread.join()
            server.close()


def measure(folder, picture):
    spent = []
    with (
        robot(folder, spent) as link,
        contextlib.closing(console(folder, f"--link={link}")) as served,
        sync_playwright() as playwright,
        contextlib.closing(Tab(launch(playwright), served.url)) as tab,
    ):
        page, began = tab.page, time.monotonic()
        rows = "robot.series('readings', 'gamma').reduce((sum, page) => sum + page.length / 7, 0)"
        tab.until(f"robot && robot.parts('tile').size >= 256 && {rows} == {READINGS}")
        print(f"All of it was in the page after {time.monotonic() - began:.1f} s of wall time")
        tab.until("robot.parts('surface').get('radiation cps')?.cells.length > 7e5")
        tab.press("Hazards", "tab")
        tab.take_control()
        if picture:
            page.screenshot(path=picture)
        meter = tab.context.new_cdp_session(page)
        meter.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy():
            metrics = meter.send("Performance.getMetrics")["metrics"]
            return next(1000 * m["value"] for m in metrics if m["name"] == "TaskDuration")

        page.mouse.move(400, 400)
        page.mouse.down()
        frames = []
        for step in range(120):
            before = busy()
            page.mouse.move(400 + 100 * np.sin(step / 9), 400 + 100 * np.cos(step / 9) - 100)
            page.evaluate("new Promise(requestAnimationFrame)")
            frames.append(busy() - before)
        page.mouse.up()
        began = time.monotonic()
        page.keyboard.press("Space")
        tab.says("Emergency stop")
        print(f"The page showed the e-stop after {time.monotonic() - began:.2f} s of wall time")
    figures = {
        "frame": ("A frame while panning, median", statistics.median(frames)),
        "redraw": ("A frame while panning, worst", max(frames)),
        "telemetry": ("The robot's telemetry for a tick, mean", 1000 * statistics.mean(spent)),
    }
    for key, (job, value) in figures.items():
        print(f"{job}: {value:.1f} ms (at most {MOST[key]:g})")
    print(f"The robot's telemetry for a tick, worst: {1000 * max(spent):.1f} ms")
    return all(value <= MOST[key] for key, (_, value) in figures.items())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not measure(Path(scratch), sys.argv[1] if sys.argv[1:] else None))
