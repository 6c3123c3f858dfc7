"""What a benchmark reports."""

import math
import time
from typing import NamedTuple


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
        mark = (
            f"at most {self.at_most:g}"
            if self.at_most < math.inf
            else f"at least {self.at_least:g}"
        )
        verdict = "" if self.met else ", MISSED"
        return f"| {self.job} | {self.ours} | {self.beside} | {self.ratio:.2f} | {mark}{verdict} |"


def timed(work, times=1, clock=time.process_time):
    """The least of several timings, since a busy machine only ever adds."""
    best = math.inf
    for _ in range(times):
        began = clock()
        work()
        best = min(best, clock() - began)
    return best
