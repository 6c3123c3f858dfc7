"""What a benchmark reports."""

import math
import time
from typing import NamedTuple

import py_trees


class Mark(NamedTuple):
    job: str
    ours: str
    beside: str
    ratio: float
    at_most: float = math.inf
    at_least: float = -math.inf

    @property
    def met(self):
        return self.at_least <= self.ratio <= self.at_most

    def __str__(self):
        limits = {"at most": self.at_most, "at least": self.at_least}
        mark = (
            ", ".join(f"{word} {x:g}" for word, x in limits.items() if math.isfinite(x)) or "none"
        )
        verdict = "" if self.met else ", MISSED"
        return f"| {self.job} | {self.ours} | {self.beside} | {self.ratio:.4g} | {mark}{verdict} |"


def timed(work, times=1, clock=time.process_time):
    """The least of several timings, since a busy machine only ever adds."""
    best = math.inf
    for _ in range(times):
        began = clock()
        work()
        best = min(best, clock() - began)
    return best


def bare_tree():
    """The yardstick for the machine's speed: 25 nodes that do nothing."""
    leaves = [py_trees.behaviours.Success(str(number)) for number in range(24)]
    return py_trees.composites.Sequence("root", False, leaves)


def bare_tick(seconds=1.0):
    """The mean time of an empty tree's tick, now."""
    tree, ticks, began = bare_tree(), 0, time.perf_counter()
    while (took := time.perf_counter() - began) < seconds:
        tree.tick_once()
        ticks += 1
    return took / ticks


def in_bare_ticks(work, times=3):
    """The time of `work`, and of a bare tick just before and after it, in the best of some runs."""
    runs, before = [], bare_tick()
    for _ in range(times):
        took, after = timed(work, clock=time.perf_counter), bare_tick()
        runs.append((took, (before + after) / 2))
        before = after
    return min(runs, key=lambda run: run[0] / run[1])
