"""Slow, lossy and failing radios, in simulated time."""

import random

import pytest

from autonomy.link.messages import Traffic
from autonomy.link.pending_commands import NoLinkError
from autonomy.link.station import Station
from autonomy.link.telemetry import Topic
from hal.errors import RefusedError
from tests.benchmarks.thin_link import LINKS, supervise
from tests.linked import KEY
from tests.rig import robot

LOSSY = LINKS["lossy"][0]
BLIND = robot(sensors={})  # which is quicker to simulate
NOISE = random.Random(0).randbytes(60_000)


class Picture(Topic):
    name, period, traffic = "picture", 0.0, Traffic.DEVELOPMENT

    def next_report(self):
        return NOISE


class Broken(Topic):
    name = "broken"

    def next_report(self):
        return object()


@pytest.mark.parametrize("link", ["1 kbit/s", "lossy"])
def test_the_robot_is_tasked_and_supervised(link, tmp_path):
    assert supervise(link, 0, tmp_path).misses == []


def test_commands_act_once_and_in_order_on_a_lossy_link(linked):
    rig = linked(BLIND, air=LOSSY)
    owner = rig.owner()
    pending = [owner.order({"method": name}) for name in ["heading", "speed"] * 20]
    rig.done(pending[-1])
    rig.step(3)
    assert [future.exception(0) for future in pending] == [None] * 40
    assert len(rig.events("drive")) == 40
    heard = [event["text"] for event in owner.events if event["kind"] == "drive"]
    assert heard == rig.events("drive")


def test_a_late_joystick_command_is_dropped_and_a_fresh_one_expires(linked):
    rig = linked(BLIND)
    owner, withheld = rig.owner(), rig.overhear()
    rig.step(0.5)
    rig.cut()
    owner.joystick(1, 0)
    stick = withheld[-1]
    rig.restore_link()
    rig.step(0.6)
    rig.radios[0].hear(stick, 0)
    rig.step(0.2)
    assert (rig.server.dropped["late joystick"], rig.sim.pose.x) == (1, 0)
    owner.joystick(1, 0)
    assert rig.step(0.1, lambda: rig.robot.drive.last.speed)
    rig.step(0.3)
    assert not rig.robot.drive.methods.deflected


def test_a_joystick_command_that_is_overtaken_is_dropped(linked):
    rig = linked(BLIND)
    owner, withheld = rig.owner(), rig.overhear()
    rig.cut()
    owner.joystick(1, 0)
    owner.joystick(0, 0)
    for packet in reversed(withheld[-2:]):
        rig.radios[0].hear(packet, 0)
    rig.step(0.3)
    assert rig.sim.pose.x == 0


def test_large_payloads_hold_up_neither_joystick_nor_status_nor_estop(linked):
    rig = linked(BLIND, air={"bandwidth": 57_600}, topics=[Picture])
    owner = rig.owner(topics=["picture"])
    upload = owner.upload({"big.txt": NOISE})
    rig.step(1)
    assert rig.drive(owner, 0.3, until=lambda: rig.robot.drive.last.speed)
    assert not upload.done()
    owner.estop()
    assert rig.step(0.25, lambda: rig.kernel.interlock.estop)
    assert rig.step(0.5, lambda: owner.status["estop"])
    assert isinstance(upload.exception(0), RefusedError)
    assert rig.step(25, lambda: "picture" in owner.latest)
    assert owner.latest["picture"] == NOISE
    assert rig.air.bits / rig.now() < 57_600


def test_a_large_upload_survives_a_lossy_link(linked):
    rig = linked(BLIND, air=LOSSY)
    rig.done(rig.owner().upload({"routes/big.txt": NOISE}))
    assert (rig.folder / "routes" / "big.txt").read_bytes() == NOISE


def test_a_robot_at_rest_reports_nothing_and_periods_are_kept(linked):
    rig = linked(BLIND)
    owner, reports = rig.owner(topics={"pose": 1.0}), []
    rig.step(1)
    owner.listeners.append(lambda topic, _: reports.append(topic))
    rig.step(3)
    assert reports == []
    rig.drive(owner, 3.9)
    assert reports.count("pose") == 4


def test_trouble_codes_come_with_their_text(linked):
    rig = linked()
    watcher = rig.station()
    rig.sim.fail_sensor("lidar", "silent")
    rig.step(1.2)
    assert watcher.latest["trouble"]["codes"]["lidar"] == "sensor 'lidar' is silent"


def test_a_faulty_or_unknown_topic_harms_nothing(linked):
    rig = linked(BLIND, topics=[Broken])
    watcher = rig.station(topics=["broken", "pose"])
    with pytest.raises(RefusedError, match="no topic 'posse'"):
        rig.done(watcher.subscribe(["posse"]))
    assert "topic 'broken'" in rig.events("fault")[0]


@pytest.mark.parametrize("failure", ["both ways", "up", "down"])
def test_traffic_moves_to_a_link_that_works_and_back(linked, failure):
    rig = linked(BLIND, airs=2)
    owner, (first, second) = rig.owner(), rig.airs
    rig.step(1)
    carry, mute = first.carry, {"up": [False], "down": [True], "both ways": [False, True]}[failure]
    first.carry = lambda packet, by: (by in rig.radios) in mute or carry(packet, by)
    rig.drive(owner, 4)
    assert rig.sim.speed > 0.9
    assert owner.latest["pose"]["x"] == pytest.approx(rig.robot.pose.x, abs=0.3)
    assert rig.events("link") == []
    first.carry = carry
    rig.drive(owner, 1)
    before = first.bits, second.bits
    rig.drive(owner, 2)
    assert first.bits - before[0] > 2 * (second.bits - before[1])


def test_a_command_is_given_up_in_a_long_silence_but_an_estop_is_not(linked):
    rig = linked(BLIND)
    owner = rig.owner()
    rig.cut()
    estop, order = owner.estop(), owner.order({"method": "heading"})
    rig.step(6)
    assert isinstance(order.exception(0), NoLinkError)
    rig.restore_link()
    assert rig.done(estop) == 1
    rig.step(1)
    assert rig.events("drive") == []


def test_one_station_commands_two_robots_on_one_radio(linked):
    one, two = (linked(robot(sensors={}).model_copy(update={"name": n})) for n in ("one", "two"))
    two.air = one.air
    two.airs = one.airs
    two.restart_link()
    one.kernel.observers.append(two.step)
    one.stations.append(station := Station([one.air.radio()], KEY, clock=one.now))
    first, second = station.connect("one"), station.connect("two")
    one.done(first.take())
    one.done(second.take())
    one.drive(second, 1)
    assert (one.sim.pose.x, two.sim.pose.x > 0.3) == (0, True)
    assert {name for name, _ in station.sightings} == {"one", "two"}
