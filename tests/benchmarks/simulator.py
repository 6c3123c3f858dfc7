"""A simulator step with 720 beams among 100 discs, beside ir-sim's."""

import contextlib
import io
import json
import math
import tempfile
from pathlib import Path

import numpy as np

from hal.commands import Command
from hal.sim.simulator import Simulator
from hal.sim.world import Disc, World
from tests.benchmarks.marks import Mark, timed
from tests.rig import robot

PLACES = [(x - 9.0, y - 9.0) for x in range(0, 20, 2) for y in range(0, 20, 2)]
RADIUS, STEPS = 0.2, 50


def ours():
    lidar = {"type": "lidar", "beams": 720, "range": 10, "rate": 20}  # a sweep for each step
    description = robot(sensors={"lidar": lidar}, simulation={"scan_delay": 0})
    simulator = Simulator(description, World(discs=[Disc(at=at, radius=RADIUS) for at in PLACES]))

    def steps():
        for _ in range(STEPS):
            simulator.send(Command(0.3, 0.0))
            assert len(simulator.read().readings["lidar"].ranges) == 720

    return timed(steps, 3) / STEPS


def theirs():
    with contextlib.redirect_stdout(io.StringIO()):  # it says which windows it cannot open
        import irsim

    lidar = {
        "name": "lidar2d",
        "range_max": 10,
        "angle_range": math.tau,
        "number": 720,
        "noise": True,
    }
    body = {"name": "rectangle", "length": 0.5, "width": 0.43}
    world = {
        "world": {"width": 20, "height": 20, "offset": [-10, -10], "step_time": 0.05},
        "robot": [
            {"kinematics": {"name": "diff"}, "shape": body, "state": [0, 0, 0], "sensors": [lidar]}
        ],
        "obstacle": [
            {"shape": {"name": "circle", "radius": RADIUS}, "state": [*at, 0]} for at in PLACES
        ],
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "world.yaml").write_text(json.dumps(world))
        env = irsim.make(str(path), display=False, disable_all_plot=True, log_level="ERROR")

    def steps():
        for _ in range(STEPS):
            env.step(np.array([0.3, 0.0]))
            assert len(env.get_lidar_scan()["ranges"]) == 720

    return timed(steps, 3) / STEPS


def measure():
    us, them = ours(), theirs()
    yield Mark(
        "A simulator step, times faster",
        f"{us * 1e6:.0f} us",
        f"ir-sim, {them * 1e3:.1f} ms",
        them / us,
        at_least=50,
    )
