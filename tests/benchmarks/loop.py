"""60 s at 200 Hz with SLAM, planning, recording and a watcher, beside an empty loop.

On a machine whose bare tick takes over 163 us, both loops are slowed in proportion.
"""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

from autonomy.kernel import Kernel
from autonomy.link.keys import NO_KEY
from autonomy.link.missions import MissionFolder
from autonomy.link.server import Server
from autonomy.link.transports.opening import open_transports
from autonomy.records.recording.recorder import Recorder
from autonomy.tuning import settle_for_real_time
from behaviors.navigation.go_to import GoHome, GoTo
from hal.compiled import compile_all
from hal.loop_rate import LoopRate
from hal.sim.real_time import RealTimeSimulator
from hal.sim.simulator import Simulator
from hal.sim.world import load_world
from tests.benchmarks.marks import Mark, bare_tick
from tests.rig import robot
from trees.composites import Sequence
from trees.decorators import Repeat
from trees.mission import Mission
from trees.registry import Registry

RATE, SECONDS = 200, 60
QUICK_BARE_TICK = 163e-6  # s, by `bare_tick`, where the demo meets its mark at 10 times real time


def late_share(loop_rate):
    return 100 * loop_rate.late / loop_rate.cycles


def empty(rate):
    loop_rate = LoopRate(1 / rate)
    for _ in range(RATE * SECONDS):
        loop_rate.wait()
    return late_share(loop_rate)


def busy(folder, rate):
    """The simulator runs on the same loop, and counts against it."""
    description = robot(simulation={"rate": RATE}, safety={"corner_speed": 1.8})  # brisk laps
    devices = RealTimeSimulator(Simulator(description, load_world("office")), rate)
    transports = open_transports(["udp:127.0.0.1:0"], "robot", NO_KEY)
    compile_all()
    with Kernel(description, devices) as kernel, closing(Recorder(kernel, folder / "run.mcap")):
        server = Server(kernel, transports, NO_KEY, MissionFolder(folder, description, Registry()))
        watch = [
            sys.executable,
            "-m",
            "autonomy.cli.main",
            "ctl",
            "--link",
            transports[0].name,
            "watch",
        ]
        with (folder / "watched").open("w") as log, subprocess.Popen(watch, stdout=log) as watcher:
            settle_for_real_time()
            task = kernel.operator.start(
                Mission("laps", Repeat(Sequence([GoTo(x=15, y=6), GoHome()])))
            )
            for _ in range(RATE * SECONDS):
                kernel.tick()
            watcher.terminate()
        server.close()
    assert task.running, task.reason
    assert kernel.robot.motion.distance > SECONDS
    assert "go_to" in (folder / "watched").read_text()
    return late_share(devices.loop_rate)


def measure():
    """The two loops run at the same time, so that they meet the same stalls of the machine."""
    rate = RATE * min(QUICK_BARE_TICK / bare_tick(3.0), 1.0)
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
        beside = pool.submit(empty, rate)
        ours, floor = busy(Path(folder), rate), beside.result()
    yield Mark(
        f"Ticks on time at {rate:.0f} Hz, share",
        f"{ours:.2f}% late",
        f"an empty loop, {floor:.2f}% late",
        (100 - ours) / (100 - floor),
        at_least=0.99,
    )
