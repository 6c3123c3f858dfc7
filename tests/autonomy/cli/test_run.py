import json
import math
import signal
import socket

import pytest

from hal.mapping.map_files import load_map
from tests.rig import robot


def report(folder):
    return json.loads((folder / "report.json").read_text())


def test_the_demo_crosses_the_office_and_comes_home(backtrail, tmp_path):
    done = backtrail("demo", "--out", tmp_path, new_process=True)
    found = report(tmp_path)
    truth = found["simulation"]
    assert (found["status"], truth["contacts"]) == ("success", 0)
    assert max(math.hypot(event["x"], event["y"]) for event in found["events"]) > 10
    assert math.hypot(truth["pose"]["x"], truth["pose"]["y"]) < 0.2
    assert str(tmp_path / "run.png") in done.stdout
    assert (tmp_path / "run.png").stat().st_size > 20_000
    assert (load_map(tmp_path / "map.yaml").cells == 100).sum() > 1000
    assert "The same commands on all" in backtrail("replay", tmp_path / "run.mcap").stdout


def test_bad_input_exits_2_and_still_reports(backtrail, write, tmp_path):
    mission = write("format: 1\ntree:\n  turn: {angle: 1}")
    done = backtrail(
        "run", mission, "--robot", "truck", "--world", "open", "--out", tmp_path, status=2
    )
    assert f"{mission}:3:" in done.stderr
    assert "turns on the spot" in report(tmp_path)["reason"]


def test_an_exception_in_a_plugin_exits_1_and_still_reports(backtrail, write, tmp_path):
    code = "from behaviors.node import Node\nclass Oops(Node):\n  def update(self):\n    1 / 0"
    options = "--plugin", write(code, "oops.py"), "--out", tmp_path
    backtrail(
        "run",
        write("format: 1\ntree: oops"),
        "--robot",
        "jackal",
        "--world",
        "open",
        *options,
        status=1,
    )
    assert (
        report(tmp_path)["reason"] == "oops raised ZeroDivisionError: division by zero (oops.py:4)"
    )


def test_a_ros_map_serves_as_the_world_and_as_prior_knowledge(backtrail, write, tmp_path, data):
    depot = data / "maps" / "nav2" / "depot.yaml"
    x, y, _ = load_map(depot).origin
    mission = write(f"format: 1\ntree: {{go_to: {{x: {x + 12}, y: {y + 8}}}}}")
    place = "--world", depot, "--map", depot, "--start", f"{x + 3},{y + 8},90 deg"
    backtrail("run", mission, "--robot", "jackal", *place, "--out", tmp_path)
    assert report(tmp_path)["simulation"]["pose"]["x"] == pytest.approx(x + 12, abs=0.25)


@pytest.mark.parametrize(
    ("ending", "reason"),
    [
        (None, "closed the connection"),
        (signal.SIGINT, "interrupted"),
        (signal.SIGTERM, "interrupted"),
    ],
)
def test_a_lost_bridge_or_a_signal_still_reports(background, write, tmp_path, ending, reason):
    scan = {"angle_min": -3, "angle_increment": 0.1, "range_max": 9, "ranges": [None] * 61}
    with socket.create_server(("127.0.0.1", 0)) as server:
        described = robot(base={"address": f"127.0.0.1:{server.getsockname()[1]}"})
        robot_file = write(json.dumps(described.model_dump()), "robot.yaml")
        mission = write("format: 1\ntree: {drive: {speed: 0.2, seconds: 99}}")
        child = background("run", mission, "--robot", robot_file, "--out", tmp_path)
        server.settimeout(300)
        with server.accept()[0] as far, far.makefile("rw") as lines:
            for tick in range(5):
                frame = {
                    "t": tick / 20,
                    "odom": [0, 0, 0],
                    "twist": [0.2, 0],
                    "sensors": {"lidar": scan},
                }
                print(json.dumps(frame), file=lines, flush=True)
                speed = json.loads(lines.readline())["v"]
            assert speed == pytest.approx(0.2)
            if ending:
                child.send_signal(ending)
                assert json.loads(lines.readline())["v"] == 0
    assert child.wait(60) == 1
    assert reason in report(tmp_path)["reason"]
