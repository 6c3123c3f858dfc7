"""A second client, written from docs/wire-format.md, which detects changes to the format."""

import itertools
import os
import struct
import time
from contextlib import closing

from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from msgspec.msgpack import decode, encode

from autonomy.link.missions import MissionFolder
from autonomy.link.server import Server
from autonomy.link.station import Station
from autonomy.link.transports.opening import open_transports
from tests.linked import KEY
from tests.rig import robot
from trees.registry import Registry


def cipher(purpose, salt=b""):
    info = b"backtrail 1 " + purpose
    return ChaCha20Poly1305(HKDF(SHA256(), 32, salt, info).derive(KEY.secret))


def test_a_client_written_from_the_page_takes_control_and_drives(linked):
    rig = linked(robot(sensors={}))
    radio, greeting, ours, nonce = rig.air.radio(), cipher(b"greeting"), *map(os.urandom, (16, 12))

    def hear(kind):
        rig.step(0.25)
        return [packet for packet, _ in iter(radio.receive, None) if packet[0] == kind]

    radio.send(b"\x11" + nonce + greeting.encrypt(nonce, encode([2, ours, "mine"]), b"\x11"))
    (packet,) = hear(0x11)
    tag, echo, theirs, session, name = decode(greeting.decrypt(packet[1:13], packet[13:], b"\x11"))
    assert (tag, echo, name) == (3, ours, "jackal")
    up, down = cipher(b"up", ours + theirs), cipher(b"down", ours + theirs)
    counters, robot_time = itertools.count(1), 0

    def exchange(message_id, message):
        nonlocal robot_time
        header = struct.pack(">BII", 0x12, session, counter := next(counters))
        body = encode([0, True, [], [[message_id, encode(message)]]])
        radio.send(header + up.encrypt(counter.to_bytes(12), body, header))
        bodies = [decode(down.decrypt(bytes(8) + p[5:9], p[9:], p[:9])) for p in hear(0x13)]
        robot_time = bodies[-1][0]
        return [decode(fragment[1]) for body in bodies if len(body) > 3 for fragment in body[3]]

    assert [0, 1, "", 1] in exchange(1, [2, 1, 0, [1], ["take", 7]])
    reports = exchange(2, [4, 2, {"status": None}])
    assert next(r for r in reports if r[:2] == [1, "status"])[3]["station"] == "mine"
    exchange(0, [1, 3, [1], robot_time, 500, 0])
    assert rig.sim.speed > 0.1
    assert [0, 4, "", 1] in exchange(0, [0, 4, "done"])
    assert rig.kernel.interlock.estop == "by mine: done"


def test_nothing_notices_a_step_of_the_wall_clock(rig, monkeypatch, tmp_path):
    rig = rig(robot(sensors={}))
    (udp,) = open_transports(["udp:127.0.0.1:0,announce=off"], "robot", KEY)
    missions = MissionFolder(tmp_path, rig.robot.description, Registry())
    steps = itertools.cycle([0.0, 4e9, 1e9])
    monkeypatch.setattr(time, "time", lambda: next(steps))
    with (
        closing(Server(rig.kernel, [udp], KEY, missions)),
        Station.open([udp.name], KEY) as station,
    ):
        remote = station.connect()
        remote.take(100)
        assert rig.step(
            600, lambda: time.sleep(0.01) or remote.joystick(1, 0) or rig.sim.pose.x > 1
        )
    assert rig.events("link") == []
