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

from tests.benchmarks.marks import Mark, in_bare_ticks, timed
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


def pace(job, took, bare, seconds, at_most):
    ours = f"{took:.1f} s for {seconds:.0f} s"
    ratio = took / seconds / bare
    return Mark(f"{job}, bare ticks for each second", ours, f"{bare * 1e6:.0f} us", ratio, at_most)


def measure():
    """On a quick machine the marks come to 10 and 15 times real time."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        timing = in_bare_ticks(lambda: backtrail("demo", "--out", out))
        seconds = json.loads((out / "report.json").read_text())["seconds"]
        yield pace("The whole demo", *timing, seconds, at_most=610)

        sizes, log = [], DATA / "slam" / "csail.clf.gz"
        timing = in_bare_ticks(lambda: sizes.append(backtrail("map", log, "--out", out)))
        seconds = np.ptp(np.loadtxt(out / "trajectory.tum")[:, 0])
        yield pace("`map` on CSAIL", *timing, seconds, at_most=300)
        floor = python("-c", "import numba, scipy.sparse.linalg")
        yield Mark(
            "`map` on CSAIL, times the memory",
            f"{min(sizes):.0f} MB",
            f"importing numba and scipy, {floor:.0f} MB",
            min(sizes) / floor,
            at_most=6,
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
