"""make bench: each job beside its peer. Name some of the jobs to run only those."""

import importlib
import sys

JOBS = "tick", "planning", "simulator", "commands", "scaling", "loop"

missed = 0
print("| Job | Backtrail | Beside | Result | Mark |\n|---|---|---|---|---|")
for job in sys.argv[1:] or JOBS:
    for mark in importlib.import_module(f"tests.benchmarks.{job}").measure():
        print(mark, flush=True)
        missed += not mark.met
sys.exit(missed > 0)
