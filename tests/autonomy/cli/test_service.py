import shutil
import subprocess

import pytest

from hal.description import SHIPPED_ROBOTS


@pytest.fixture
def unit(backtrail, write):
    text = (SHIPPED_ROBOTS / "odrive.yaml").read_text().replace("name: odrive", 'name: "a\\nb 5%"')
    robot = write(text, "my robot.yaml")
    return backtrail("service", "--robot", robot, "--user", "rover", "--", "--key", "$k").stdout


def test_the_unit_serves_the_robot_once_its_bus_is_there(unit):
    assert 'my robot.yaml" --key "$$k"\n' in unit
    assert "Description=Backtrail on a b 5%%\n" in unit
    assert "After=network-online.target sys-subsystem-net-devices-can0.device\n" in unit
    assert "User=rover\n" in unit


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_finds_nothing_wrong_with_it(unit, write):
    command = ["systemd-analyze", "verify", write(unit, "backtrail.service")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "backtrail.service" in done.stderr) == (0, False), done.stderr


def test_a_mission_at_boot_is_refused(backtrail):
    done = backtrail("service", "--robot", "odrive", "--", "--mission", "demo", status=2)
    assert "by itself" in done.stderr
