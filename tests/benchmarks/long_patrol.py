"""Memory and tick time over a long patrol: python -m tests.benchmarks.long_patrol [HOURS]"""

import resource
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from autonomy.cli.main import tune_the_process
from autonomy.kernel import Kernel
from autonomy.records.recording.recorder import Recorder
from autonomy.records.track import RunTrack
from hal.sim.simulator import Simulator
from hal.sim.world import load_world
from tests.benchmarks.marks import bare_tree
from tests.rig import robot
from trees.loader import load_mission

MOST_MEGABYTES, FLAT = 500, 1.1
PATROL = """
format: 1
tree:
  parallel:
    - patrol: {points: [[0, 0], [10.5, 0.6], [15, 1.5], [15, 6], [3.4, 6], [5, 3.4]], speed: 1}
    - detect_changes
"""


def patrol(hours, folder):
    """For each half hour: a tick's time in bare ticks, which cancels the machine's load, and MB."""
    jackal, bare = robot(simulation={"endurance": "100 h"}), bare_tree()
    simulator = Simulator(jackal, load_world("office"))
    (folder / "patrol.yaml").write_text(PATROL)
    with Kernel(jackal, simulator) as kernel, closing(Recorder(kernel, folder / "run.mcap")):
        kernel.observers.append(RunTrack(kernel.robot).observe)
        kernel.robot.trail.keep_in(folder)
        task = kernel.operator.start(load_mission(folder / "patrol.yaml"))
        for half in range(1, round(2 * hours) + 1):
            ours = floor = 0.0
            while simulator.time < 1800 * half:
                began = time.thread_time()
                kernel.tick()
                between = time.thread_time()
                bare.tick_once()
                ours, floor = ours + between - began, floor + time.thread_time() - between
            assert task.running, task.reason
            assert not simulator.contacts
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            km, error = (
                kernel.robot.motion.distance / 1e3,
                kernel.robot.pose.distance_to(*simulator.pose[:2]),
            )
            print(
                f"{half / 2} h, {km:.1f} km: a tick is {ours / floor:.1f} bare ones, "
                f"{megabytes:.0f} MB, pose {error:.3f} m out",
                flush=True,
            )
            yield ours / floor, megabytes


if __name__ == "__main__":
    tune_the_process()
    with tempfile.TemporaryDirectory() as scratch:
        ticks, sizes = zip(
            *patrol(float(sys.argv[1]) if sys.argv[1:] else 8, Path(scratch)), strict=True
        )
    half = len(ticks) // 2
    grew = sum(ticks[-half:]) > FLAT * sum(ticks[:half]) or sizes[-1] > FLAT * sizes[half - 1]
    sys.exit(grew or sizes[-1] > MOST_MEGABYTES)
