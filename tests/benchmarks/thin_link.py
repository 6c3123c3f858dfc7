"""A mission uploaded and supervised over bad radios, in simulated time.

python -m tests.benchmarks.thin_link
"""

import math
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.linked import Linked

_LOSSY = {"loss": 0.3, "repeats": 0.3, "disorder": 0.3}
LINKS = {  # the air, and the operator's time-out
    "1 kbit/s": ({"bandwidth": 1000}, 0.0),
    "lossy": (_LOSSY, 0.0),
    "both": ({"bandwidth": 1000} | _LOSSY, 15.0),
}
MISSION = """
  sequence:
    - go_to: {x: 8, y: 0, speed: 0.5}
    - ask_operator: {question: "Come back?", seconds: 120}
    - go_home: {speed: 0.5}"""


class Trial(NamedTuple):
    connected: float  # s until the first status
    started: float  # s from taking control until the mission ran
    lag: float  # m by which the station's pose was behind: the median, while it moved
    estop: float  # s until it acted
    rate: float  # bit/s, both ways
    misses: list[str]


def supervise(link, seed, folder):
    air, timeout = LINKS[link]
    rig = Linked(folder, seed=seed, air=air | {"seed": seed})
    with rig.kernel:
        owner, lags = rig.station(seconds=180), [0.0]
        connected = rig.now()
        rig.done(owner.take(timeout))
        taken = rig.now()
        rig.mission(owner, MISSION)
        started = rig.now() - taken

        def told(topic, key):
            if (pose := owner.latest.get("pose")) and not rig.robot.motion.still:
                lags.append(math.dist((pose["x"], pose["y"]), rig.robot.pose[:2]))
            return owner.latest.get(topic, {}).get(key)

        if asked := rig.step(120, lambda: told("question", "number")):
            rig.done(owner.order({"answer": {"text": "yes"}}))
        ended = rig.step(120, lambda: told("mission", "state") == "success")
        rate, raised = rig.air.bits / rig.now(), rig.now()
        owner.estop()
        stopped = rig.step(30, lambda: rig.kernel.interlock.estop)
        checks = {
            "no question": asked,
            "no success": ended,
            "no e-stop": stopped,
            "the lease lapsed": not rig.events("link"),
            "over the cap": rate <= rig.air.bandwidth,
        }
        misses = [miss for miss, passed in checks.items() if not passed]
        return Trial(connected, started, statistics.median(lags), rig.now() - raised, rate, misses)


def main(seeds=5):
    print("link      seed  connected  started  pose lag  e-stop   bit/s")
    missed = False
    for link in LINKS:
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as folder:
                trial = supervise(link, seed, Path(folder))
            row = "{:7.1f} s {:6.1f} s {:7.2f} m {:5.2f} s {:7.0f}".format(*trial)
            print(f"{link:9} {seed:4}  {row}  {', '.join(trial.misses)}", flush=True)
            missed |= bool(trial.misses)
    return missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
