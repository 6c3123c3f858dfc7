import json
import shlex
import signal
import subprocess
import sys
import time

import pytest

from autonomy.trials.runner import TrialRunner
from autonomy.trials.trial import Trial

JACKAL = "--robot", "jackal", "--world", "office"
PLUGIN = """
import os, pathlib, time
from py_trees.common import Status
from behaviors.node import Node

class Die(Node):
    def update(self):
        os._exit(7)

class Spin(Node):
    def update(self):
        while True:
            pass

class Gate(Node):
    "Lets two runs by, and holds the rest until a file appears."
    def update(self):
        folder = pathlib.Path(__file__).parent
        (folder / f"came-{os.getppid()}-{time.monotonic_ns()}").touch()
        print("chatter")
        held = len(list(folder.glob("came-*"))) > 2
        while held and not (folder / "open").exists():
            time.sleep(0.02)
        return Status.SUCCESS
"""


def wait_for(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def numbers(folder):
    path = folder / "trials.jsonl"
    lines = path.read_text().split("\n")[1:-1] if path.exists() else []
    return sorted(json.loads(line)["number"] for line in lines)


@pytest.fixture
def gated(write, tmp_path):
    """The arguments of a campaign whose third and later runs wait for a file called `open`."""
    mission, plugin = write("format: 1\ntree: gate"), write(PLUGIN, "nodes.py")
    yield "trials", mission, *JACKAL, "--plugin", plugin, "--runs", 6, "--out", tmp_path / "out"
    (tmp_path / "open").touch()


def test_a_failures_command_reproduces_it(backtrail, write, tmp_path):
    write("format: 1\ntree: {sequence: [{go_to: {x: 5, y: 1}}, fail]}", "my files/a.yaml")
    campaign = """
        format: 1
        runs: 2
        faults: [freeze, slip, "link_loss:seconds=4", level, people, slow_loop]
        cases: [{mission: a.yaml, robot: jackal, world: office, faults_within: 2}]
    """
    done = backtrail("trials", write(campaign, "my files/b.yaml"), "--jobs", 1, "--out", tmp_path)
    assert "0 of 2 runs succeeded" in done.stdout
    command = [line for line in done.stdout.splitlines() if "backtrail run" in line][-1]
    backtrail(*shlex.split(command)[1:], "--out", tmp_path / "again", status=1)
    report = json.loads((tmp_path / "again" / "report.json").read_text())
    entries = map(json.loads, (tmp_path / "trials.jsonl").read_text().splitlines()[1:])
    outcome = next(e["outcome"] for e in entries if f"--seed {e['trial']['seed']} " in command)
    assert (report["reason"], report["seconds"]) == (outcome["reason"], outcome["seconds"])
    estimated, true = report["pose"], report["simulation"]["pose"]
    astray = abs(complex(estimated["x"] - true["x"], estimated["y"] - true["y"]))
    assert astray == pytest.approx(outcome["astray"], abs=0.001)


def test_an_interrupted_campaign_resumes(backtrail, background, gated, tmp_path):
    first = background(*gated, "--jobs", 1)
    wait_for(lambda: len(numbers(tmp_path / "out")) == 2 and len([*tmp_path.glob("came-*")]) == 3)
    first.send_signal(signal.SIGINT)
    assert first.wait(600) == 1
    (tmp_path / "open").touch()
    done = backtrail(*gated, "--jobs", 2)
    assert "Resuming: 2 of 6" in done.stderr
    assert "6 of 6 runs succeeded" in done.stdout
    assert numbers(tmp_path / "out") == list(range(6))
    assert len([*tmp_path.glob("came-*")]) == 7  # only the one that was cut off ran twice
    assert "other settings" in backtrail(*gated, "--seed", 9, status=2).stderr


@pytest.fixture
def dask(tmp_path):
    pytest.importorskip("distributed")
    children = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
        quiet = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        children.append(subprocess.Popen([*command, *quiet], stderr=subprocess.DEVNULL))
        return children[-1]

    yield start
    for child in children:
        child.kill()
        child.wait()


def test_a_cluster_finishes_though_a_worker_is_killed_in_mid_run(background, dask, gated, tmp_path):
    file = tmp_path / "scheduler.json"
    dask("scheduler", "--port", 0, "--scheduler-file", file)
    wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    alone = "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
    victim, survivor = (dask("worker", address, *alone) for _ in range(2))
    campaign = background(*gated, "--scheduler", address)
    wait_for(lambda: len([*tmp_path.glob("came-*")]) == 4)  # so each is held in a run
    victim.kill()
    victim.wait()
    (tmp_path / "open").touch()
    assert campaign.wait(600) == 0
    assert numbers(tmp_path / "out") == list(range(6))
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["all"]["rate"] == 1
    assert any(tmp_path.glob(f"came-{victim.pid}-*"))
    assert len([*tmp_path.glob(f"came-{survivor.pid}-*")]) >= 4


def test_a_run_that_dies_or_never_returns_costs_only_itself(write):
    runner, plugin = TrialRunner(longest_tick=3), str(write(PLUGIN, "nodes.py"))

    def run(node):
        mission = write(f"format: 1\ntree: {{sequence: [{{wait: {{seconds: 0.1}}}}, {node}]}}")
        place = {"robot": "jackal", "world": "open", "seed": 0, "time_limit": 9}
        return runner.run(Trial(mission=str(mission), plugins=[plugin], **place))

    died, stuck = run("die"), run("spin")
    runner.close()
    assert (died.verdict, stuck.verdict) == ("crash", "hang")
    assert "status 7" in died.reason
    assert "nodes.py" in stuck.reason


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["trials", "demo"], "needs both --robot and --world"),
        (["trials", "demo", *JACKAL, "--fault", "gps_jump"], "has no GPS"),
        (["trials", "demo", *JACKAL, "--start", "3,2,0"], "cannot stand"),
    ],
)
def test_bad_input_is_refused_before_any_run(backtrail, tmp_path, arguments, words):
    assert words in backtrail(*arguments, "--out", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()
