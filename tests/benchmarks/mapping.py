"""Times `backtrail map` on the CSAIL log, start-up included.

usage: python tests/benchmarks/mapping.py csail.clf.gz
"""

import resource
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

import numpy as np

LEAST_SPEED, MOST_MEGABYTES = 15, 1000


def main(log):
    with TemporaryDirectory() as out:
        started = time.monotonic()
        command = [sys.executable, "-m", "autonomy.cli.main", "map", log, "--out", out]
        subprocess.run(command, check=True)
        wall = time.monotonic() - started
        speed = np.ptp(np.loadtxt(f"{out}/trajectory.tum")[:, 0]) / wall
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(f"{wall:.1f} s ({cpu:.1f} s of CPU), {speed:.0f} times real time, {megabytes:.0f} MB")
    return int(speed < LEAST_SPEED or megabytes > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
