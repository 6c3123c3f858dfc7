"""Keys, replays, bad traffic and the mission folder."""

import contextlib
import random
import stat

import msgspec
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from autonomy.link import messages as m
from autonomy.link.fragments import Inbox
from autonomy.link.keys import NO_KEY, Key, load_key
from autonomy.link.packets import DroppedError
from autonomy.link.transports.opening import default_link, open_transports
from autonomy.orders import Order
from hal.errors import InputError, RefusedError
from tests.linked import KEY
from tests.rig import robot

BLIND = robot(sensors={})
THRESHOLDS = "\nnegate: 0\noccupied_thresh: 0.6\nfree_thresh: 0.2"
FUZZ = settings(deadline=None, suppress_health_check=list(HealthCheck))
values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-5, 5)
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=5)
    | st.binary(max_size=20),
    lambda inner: st.lists(inner, max_size=6) | st.dictionaries(st.sampled_from("xya"), inner),
    max_leaves=10,
)


def test_a_wrong_key_gets_no_answer(linked):
    rig = linked(BLIND)
    stranger = rig.station(key=Key.generate(), seconds=0)
    stranger.estop()
    rig.step(2)
    assert not stranger.connected
    assert not rig.kernel.interlock.estop
    assert rig.server.dropped["unauthenticated"]


def test_a_watch_key_does_not_pass_for_a_control_key(linked):
    rig = linked(BLIND)
    pretender = rig.station(key=Key(KEY.watch_only.secret), seconds=0)
    rig.step(1)
    assert pretender.handshake.session is None


@pytest.mark.parametrize("restarts", [False, True])
def test_a_recorded_conversation_does_nothing_when_played_again(linked, restarts):
    rig = linked(BLIND)
    recorded, owner = rig.overhear(), rig.owner(name="plain words")
    rig.drive(owner, 0.5)
    rig.done(owner.estop())
    rig.done(owner.clear_estop())
    rig.done(owner.release())
    assert not any(b"plain words" in packet or b"take" in packet for packet in recorded)
    rig.stations.clear()
    rig.step(0.5)
    if restarts:
        rig.restart_link()
    before, pose = list(rig.robot.events), rig.sim.pose
    for packet in recorded:
        rig.radios[0].hear(packet, 0)
        rig.step()
    assert (list(rig.robot.events), rig.distance_to(*pose[:2]) < 1e-3) == (before, True)
    assert rig.server.dropped.total() >= len(recorded) - 2


def test_after_a_restart_a_station_comes_back_without_control(linked):
    rig = linked(BLIND)
    owner = rig.owner()
    rig.restart_link()
    order = owner.order({"method": "heading"})
    assert rig.step(5, lambda: owner.sessions == 2 and owner.connected)
    assert "restarted" in str(order.exception(0))
    assert not owner.in_control


def test_bad_packets_are_counted_and_an_estop_among_them_acts_on_that_tick(linked):
    rig, dice = linked(BLIND), random.Random(0)
    heard, owner = rig.overhear(), rig.owner()
    real = heard[-1]
    for packet in [b"", real[:9], real + bytes(2000), real[:-1] + b"?", real] * 200:
        rig.radios[0].hear(packet, 0)
    for _ in range(2000):
        rig.radios[0].hear(dice.choice([real[:1], real[:9], b"\x11"]) + dice.randbytes(40), 0)
    session = owner.handshake.session
    for _ in range(600):  # even a flood with the key cannot crowd the e-stop out
        rig.radios[0].hear(session.seal.seal(m.encode(m.PacketBody(0, True))), 0)
    owner.estop()
    rig.radios[0].hear(heard[-1], 0)
    rig.step()
    assert rig.kernel.interlock.estop
    causes = {
        "malformed",
        "oversized",
        "unauthenticated",
        "replayed",
        "unknown session",
        "flooding",
    }
    assert rig.server.dropped.keys() == causes
    assert rig.server.dropped.total() > 3300


@FUZZ
@given(st.binary(max_size=60) | values.map(m.encode) | st.just(b"\x91" * 100_000))
def test_the_decoders_give_a_message_or_drop_it(data):
    for decoder in (m.GREETINGS, m.BODIES, m.REQUESTS, m.UPWARD, m.DOWNWARD):
        with contextlib.suppress(DroppedError):
            assert isinstance(m.decode(decoder, data), m.WireMessage)


@FUZZ
@given(
    st.lists(
        st.builds(m.Fragment, st.integers(0, 3), st.binary(max_size=9), *[st.integers(0, 40)] * 2)
    )
)
def test_inconsistent_fragments_make_nothing_oversized(fragments):
    inbox = Inbox(50)
    for fragment in fragments:
        with contextlib.suppress(DroppedError):
            assert len(inbox.add(fragment) or b"") <= 50


def test_whatever_an_owner_sends_is_answered_and_the_loop_goes_on(linked):
    rig = linked(BLIND)
    owner = rig.owner()
    session = owner.handshake.session
    tags = [kind.__struct_config__.tag for kind in m.Request.__args__]
    orders = st.dictionaries(st.sampled_from(list(Order.model_fields)), values, max_size=2)
    requests = st.tuples(st.sampled_from(tags), values) | st.tuples(st.just("order"), orders)

    @settings(FUZZ, max_examples=150)
    @given(requests, values)
    def send(request, junk):
        session.outbox.post(m.encode(junk), m.Traffic.ORDINARY)
        owner.take()
        future = owner._send(msgspec.Raw(m.encode(request)))
        assert rig.step(2, future.done)
        assert not future.exception() or "Error" not in str(future.exception())

    send()
    assert owner.connected


@pytest.mark.parametrize(
    "name", ["../m.yaml", "/m.yaml", "a/../../m.yaml", "", ".m.yaml", "nodes.py", "out/m.yaml"]
)
def test_an_upload_stays_in_the_mission_folder(linked, tmp_path, name):
    rig = linked(BLIND)
    rig.folder.mkdir()
    (rig.folder / "out").symlink_to(tmp_path)
    with pytest.raises(RefusedError, match=r"plain name|is not a mission"):
        rig.done(rig.owner().upload({name: b"format: 1"}))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["missions", "out"]


@pytest.mark.parametrize(
    ("tree", "refusal"),
    [
        ("{subtree: {file: ../other.yaml}}", "outside the mission folder"),
        ("{follow_waypoints: {file: ../other.yaml}}", "outside the mission folder"),
        ("{record_path: {file: ../new.path}}", "outside the mission folder"),
        ("{follow_field: {x: 1, y: 0, fitness: map.yaml}}", "outside the mission folder"),
        ("!!python/name:math.pi", "m.yaml:3"),
        ("{wiat: {seconds: 1}}", "m.yaml:3: unknown node 'wiat'"),
    ],
)
def test_an_uploaded_mission_reaches_nothing_outside(linked, write, tree, refusal):
    write("format: 1\ntree: hold", "other.yaml")
    write("P2 1 1 255 0", "private.pgm")
    write(
        "image: ../private.pgm\nresolution: 1\norigin: [0, 0, 0]" + THRESHOLDS, "missions/map.yaml"
    )
    rig = linked()
    with pytest.raises(RefusedError, match=refusal):
        rig.mission(rig.owner(), tree)


def test_only_the_owner_may_upload(linked):
    rig = linked(BLIND)
    with pytest.raises(RefusedError, match="take control first"):
        rig.done(rig.station().upload({"m.yaml": b""}))
    assert not rig.folder.exists()


@pytest.mark.parametrize(
    "link", ["udp:0.0.0.0:0", "udp:127.0.0.1:0,announce=0.0.0.0", "serial:none", "can:virtual:x"]
)
def test_with_no_key_nothing_but_loopback_opens(link):
    assert default_link("robot", NO_KEY) == "udp:127.0.0.1:7600"
    with pytest.raises(InputError, match="stays on loopback"):
        open_transports([link], "robot", NO_KEY)


def test_keys_are_private_and_never_overwritten(tmp_path, write):
    key, path = Key.generate(), tmp_path / "robot.key"
    key.save(path)
    with pytest.raises(FileExistsError):
        Key.generate().save(path)
    assert (load_key(path), stat.S_IMODE(path.stat().st_mode)) == (key, 0o600)
    assert repr(key.secret) not in repr(key)
    with pytest.raises(InputError, match="not a key"):
        load_key(write("hunter2"))
