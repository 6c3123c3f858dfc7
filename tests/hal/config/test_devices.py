"""Each driver's keys in the robot file, and drivers from other packages."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hal.commands import Command
from hal.config import drivers
from hal.config.wiring import Address
from hal.description import SHIPPED_ROBOTS, RobotDescription, load_robot
from hal.drivers import catalogue, microcontroller
from hal.drivers.ports import open_port
from hal.errors import DeviceError, InputError
from hal.readings import Echo
from hal.runtime.connection import DeviceConnection
from hal.runtime.hardware import Hardware
from hal.sim.emulators.cable import Cable
from tests.emulation import bench_on_a_thread, described, patient, settings, wait_for

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "odrive",
            "driver: odrive",
            "driver: odriv",
            "no base driver 'odriv'\n  Did you mean 'odrive'",
        ),
        (
            "odrive",
            "driver: rplidar",
            "driver: nmea",
            "no lidar driver 'nmea'\n  Choose from: .*ld19",
        ),
        (
            "odrive",
            "gear_ratio:",
            "gear_raito:",
            "unknown key 'gear_raito'\n  Did you mean 'gear_ratio'",
        ),
        ("odrive", "firmware: 0.6", "firmware: 0.4", "'firmware': .*0.4.* is not known"),
        (
            "odrive",
            "baud: 115200 #",
            "baud: fast #",
            "'baud': 'fast' does not fit\n  Give a whole number",
        ),
        ("odrive", "port: /dev/ttyUSB1", "port: /dev/ttyUSB0", "also the port of 'lidar'"),
        (
            "odrive",
            "driver: witmotion, port: /dev/ttyUSB1, baud: 115200",
            "",
            "needs a driver of its own",
        ),
        ("create2", "channel: bump_left", "channel: bump_lft", "Did you mean 'bump_left'"),
        (
            "jackal",
            "lidar, driver: bridge",
            "lidar, driver: ld19, port: a",
            "write 'driver: bridge'",
        ),
        ("jackal", "127.0.0.1:5555", "nowhere", "'nowhere' is not host:port"),
    ],
)
def test_a_mistake_is_given_its_line_and_a_remedy(write, name, old, new, message):
    text = (SHIPPED_ROBOTS / f"{name}.yaml").read_text()
    with pytest.raises(InputError, match=f"(?i){message}") as raised:
        load_robot(write(text.replace(old, new)))
    assert raised.value.line == text[: text.index(old)].count("\n") + 1


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("roboteq", {"base": {"max_rpm": 1000}}, "gives only 0.55 m/s"),
        ("vesc", {"base": {"right": 1}}, "the same motor"),
        ("vesc", {"kinematics": settings("microcontroller")["kinematics"]}, "cannot steer"),
        ("roboteq", {"drivetrain": settings("tracked")["drivetrain"]}, "only velocities"),
        ("odrive", {"payloads": {"eye": {"type": "camera"}}}, "cannot move payloads"),
    ],
)
def test_a_base_that_cannot_serve_the_robot_is_refused(name, changes, message):
    with pytest.raises(ValueError, match=message):
        described(name, **changes)


def test_the_built_in_drivers_agree_with_their_wiring_models():
    assert drivers.BUILT_IN.keys() == catalogue.BUILT_IN.keys()
    for name, (kind, wiring) in drivers.BUILT_IN.items():
        driver = catalogue.driver_class(name)
        assert (driver.serves, driver.wiring_type) == ((kind,), wiring), name


def test_a_robot_survives_being_recorded():
    robot = load_robot("create2")
    assert (
        RobotDescription.model_validate(robot.model_dump(mode="json", exclude_unset=True)) == robot
    )


def test_reading_a_robot_file_imports_no_device_library():
    program = (
        "import sys; from hal.description import load_robot;"
        "[load_robot(name) for name in ('odrive', 'vesc', 'roboteq')];"
        "print({'can', 'serial', 'pynmeagps', 'numba', 'scipy'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


@pytest.mark.parametrize("interface", ["", "slcan"])
def test_a_port_that_is_in_use_says_so(tmp_path, interface):
    cable = Cable(tmp_path / "port", None)
    address = Address(str(cable.path), 250_000, interface)
    first = open_port(address)
    with pytest.raises(DeviceError, match="another program is using it"):
        open_port(address)
    first.close()
    cable.set("unplugged")


def test_an_odrive_turns_its_watchdog_on_only_from_the_right_table(tmp_path):
    ids = {
        "axis0.config.watchdog_timeout": {"id": 200},
        "axis0.config.enable_watchdog": {"id": 201},
    }
    table = {"hw_version": "5.2.0", "fw_version": "0.6.9", "endpoints": ids}
    (file := tmp_path / "flat_endpoints.json").write_text(json.dumps(table))
    data = patient(settings("odrive", base={"endpoints": str(file)}, sensors={}), seconds=1.5)
    with bench_on_a_thread(data, tmp_path, "open") as (bench, robot):
        hardware = Hardware(robot).start()
        wait_for(
            lambda: bench.base.state == "driving",
            lambda: (hardware.read(), hardware.send(Command(0.5))),
        )
        bench.order("cut base")
        wait_for(lambda: bench.base.state == "unpowered")
        bench.order("plug base")
        wait_for(lambda: "base.left.watchdog" in hardware.read().faults)
        hardware.close()
        file.write_text(json.dumps(table | {"fw_version": "0.6.11"}))
        connection = DeviceConnection("base", robot, lambda *_: None)
        connection.open()
        trouble = wait_for(lambda: connection.trouble)
        connection.close()
    assert "firmware 0.6.9, and flat_endpoints.json is for 5.2.0 with 0.6.11" in trouble[1]


def test_the_manuals_driver_loads_by_entry_point_and_reads_its_device(tmp_path, monkeypatch):
    page = (DOCS / "hardware.md").read_text().partition("## Writing a driver")[2]
    (tmp_path / "maxsonar.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    group, entry = re.search(r'entry-points\."(.*)"\]\n(.*)', page).groups()
    (about := tmp_path / "maxsonar-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Name: maxsonar\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text(
        f"[{group}]\n{entry.replace(chr(34), '')}\nbad = os:x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    cable, received = Cable(tmp_path / "port", 9600), []
    sonar = {"type": "sonar", "driver": "maxsonar", "port": os.fspath(cable.path)}
    connection = DeviceConnection(
        "it", described("vesc", sensors={"it": sonar}), lambda r, _: received.append(r)
    )
    connection.open()
    wait_for(
        lambda: len(received) > 1, lambda: (cable.write(b"R1234\r?\rR5000\r"), time.sleep(0.02))
    )
    connection.close()
    cable.set("unplugged")
    drivers.plugin_driver.cache_clear()
    assert received[:2] == [Echo(1.234), Echo(float("inf"))]
    assert connection.rejected > 0
    with pytest.raises(ValueError, match="os:x failed to load"):
        described("vesc", sensors={"it": sonar | {"driver": "bad"}})


def test_the_protocols_examples_are_what_the_driver_sends():
    page = (DOCS / "serial-protocol.md").read_text()
    examples = re.findall(r"\| (\w+) `?([-\d, ]*)`? ?\| `(B7 7B[ \dA-F]+)` \|", page)
    assert len(examples) == 4
    for name, fields, frame in examples:
        numbers = map(int, fields.replace(",", " ").split())
        assert microcontroller.encode(microcontroller.McuCmd[name], *numbers) == bytes.fromhex(
            frame
        )
