import json
import math
import socket

import pytest

from hal.drive.command import Command
from hal.drivers.bridge import Bridge
from hal.errors import DeviceError
from tests.rig import robot

FRAME = {"t": 1.0, "odom": [1, 2, 0.5], "twist": [0.1, 0.0], "unknown": 1}
SCAN = {"angle_min": -1, "angle_increment": 0.5, "range_min": 0.06, "range_max": 10}


@pytest.fixture
def connect():
    opened = []

    def connect(name="jackal", **options):
        with socket.create_server(("127.0.0.1", 0)) as server:
            address = f"127.0.0.1:{server.getsockname()[1]}"
            opened.extend(
                [Bridge(robot(name, base={"address": address}), **options), server.accept()[0]]
            )
        return opened[-2:]

    yield connect
    for end in opened:
        end.close()


def line(**changes):
    return json.dumps(FRAME | changes).encode() + b"\n"


def test_each_beam_is_a_hit_no_return_or_invalid(connect):
    bridge, far = connect()
    far.sendall(line(sensors={"lidar": SCAN | {"ranges": [1.5, None, 0.0, math.nan, "x"]}}))
    frame = bridge.read()
    assert frame.odometry == (1, 2, 0.5)
    assert list(map(str, frame.readings["lidar"].ranges)) == ["1.5", "inf", "nan", "nan", "nan"]


@pytest.mark.parametrize(("name", "key"), [("jackal", "w"), ("truck", "steer")])
def test_the_answer_suits_the_base(connect, name, key):
    bridge, far = connect(name)
    bridge.send(Command(0.5, 0.1))
    assert json.loads(far.recv(99)) == {"v": 0.5, key: 0.1}


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (b"hello\n", "not JSON"),
        (line(odom=[0, math.nan, 0]), "'odom'"),
        (line(t=0.5), "stepped back"),
        (b'{"t": ', "closed the connection"),
    ],
)
def test_a_broken_frame_ends_the_run_with_its_cause(connect, sent, cause):
    bridge, far = connect()
    far.sendall(line() + sent)
    far.close()
    bridge.read()
    with pytest.raises(DeviceError, match=cause):
        bridge.read()


def test_silence_is_not_waited_on_for_ever(connect):
    with pytest.raises(DeviceError, match="silent"):
        connect(silence=0.05)[0].read()
