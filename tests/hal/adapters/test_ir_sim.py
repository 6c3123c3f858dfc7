import importlib.util
import math
import subprocess
import sys
from pathlib import Path

import pytest

from autonomy.kernel import Kernel
from autonomy.run import run_mission
from hal.adapters.bridge import Bridge
from tests.rig import robot
from trees.loader import load_mission

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"


@pytest.mark.skipif(not importlib.util.find_spec("irsim"), reason="needs ir-sim")
def test_the_example_takes_a_robot_round_ir_sims_obstacles_and_back():
    command = [EXAMPLES / "ir_sim_bridge.py", EXAMPLES / "ir_sim_world.yaml", "--port", "0"]
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE, text=True) as far:
        try:
            port = next(line for line in far.stdout if line.startswith("Listening")).split()[-1]
            jackal = robot(base={"address": f"127.0.0.1:{port}"})
            with Kernel(jackal, Bridge(jackal)) as kernel:
                report = run_mission(kernel, load_mission("errand"), limit=60)
            word, _, x, y = far.stdout.read().split()[-4:]
        finally:
            far.kill()
    assert (report["reason"], word) == ("", "Ended")
    assert report["distance"] > 15
    assert math.hypot(float(x), float(y)) < 0.2
    # Its lidar has no noise, and so repeats itself at rest.
    assert not [event for event in report["events"] if "frozen" in event["text"]]
