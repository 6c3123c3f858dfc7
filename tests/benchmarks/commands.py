"""Whole commands, with their start-up, once the hot loops have been compiled."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.marks import Mark, timed
from tests.conftest import DATA

wall = functools.partial(timed, clock=time.perf_counter)


def python(*arguments):
    """The most memory that it took, in MB."""
    quiet = subprocess.DEVNULL
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=quiet, stderr=quiet)
    _, child.returncode, usage = os.wait4(child.pid, 0)
    assert child.returncode == 0, arguments
    return usage.ru_maxrss / 1024


def backtrail(*arguments):
    return python("-m", "autonomy.cli.main", *arguments)


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        took = wall(lambda: backtrail("demo", "--out", out), 2)
        seconds = json.loads((out / "report.json").read_text())["seconds"]
        yield Mark(
            "The whole demo, times real time",
            f"{took:.1f} s",
            f"{seconds:.0f} s simulated",
            seconds / took,
            at_least=10,
        )

        sizes = []
        took = wall(
            lambda: sizes.append(backtrail("map", DATA / "slam" / "csail.clf.gz", "--out", out)), 2
        )
        seconds = np.ptp(np.loadtxt(out / "trajectory.tum")[:, 0])
        yield Mark(
            "`map` on CSAIL, times real time",
            f"{took:.1f} s",
            f"its {seconds:.0f} s",
            seconds / took,
            at_least=15,
        )
        yield Mark(
            "`map` on CSAIL, share of memory",
            f"{min(sizes):.0f} MB",
            "1 GB",
            min(sizes) / 1000,
            at_most=1,
        )

    jobs = lambda: backtrail("check", "demo"), lambda: python("-c", "import py_trees, numpy")
    took, floor = np.min([list(map(wall, jobs)) for _ in range(9)], axis=0)  # turn about
    yield Mark(
        "`check`, times slower",
        f"{took * 1e3:.0f} ms",
        f"importing py_trees and numpy, {floor * 1e3:.0f} ms",
        took / floor,
        at_most=4,
    )
