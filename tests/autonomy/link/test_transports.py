from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from autonomy.link.transports.can_bus import Joiner, split
from autonomy.link.transports.opening import open_transports
from autonomy.link.transports.serial_radio import Unframer, frame
from hal.errors import DeviceError, InputError
from tests.linked import KEY
from tests.wires import Wire

packets = st.binary(min_size=1, max_size=1200) | st.just(b"\xdb\xdc\xc0\xdb\xdd" * 200)


def heard(transport):
    return next(filter(None, (transport.receive() for _ in range(600))))[0]


@given(st.binary(), packets, st.integers(1, 50))
def test_a_serial_packet_survives_noise_before_it_and_any_chunking(noise, packet, size):
    stream, unframer = noise + frame(packet), Unframer()
    chunks = (stream[start : start + size] for start in range(0, len(stream), size))
    assert [one for chunk in chunks for one in unframer.feed(chunk)][-1] == packet


@given(st.lists(st.binary(max_size=8)), packets)
def test_a_can_packet_survives_noise_before_it_and_another_sender_within_it(noise, packet):
    joiner, out = Joiner(), []
    for data in noise:
        joiner.feed(1, data)
    for data in split(packet):
        joiner.feed(2, b"\x80another")
        out += joiner.feed(1, data)
    assert out == [packet]


def test_a_can_packet_that_misses_a_frame_is_dropped():
    joiner, frames = Joiner(), split(bytes(50))
    assert not any(joiner.feed(1, data) for data in frames[:2] + frames[3:])


def test_a_serial_radio_that_is_unplugged_works_again_when_it_is_back(tmp_path):
    port, wire = tmp_path / "radio", Wire(2, b"\xc0")
    port.symlink_to(wire.devices[0])
    with closing(*open_transports([f"serial:{port}"], "robot", KEY)) as radio:
        port.unlink()
        wire.close()
        radio.send(b"lost", None)
        assert radio.receive() is None
        with closing(Wire(2, b"\xc0")) as wire:
            port.symlink_to(wire.devices[0])
            radio.receive()
            with closing(*open_transports([f"serial:{wire.devices[1]}"], "station", KEY)) as other:
                other.send(b"back", None)
                assert heard(radio) == b"back"


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ("127.0.0.1:7600", "not a transport"),
        ("udp:127.0.0.1:port", "not host:port"),
        ("udp:127.0.0.1:70000", "not host:port"),
        ("udp:127.0.0.1:0,bandwith=1000", "Did you mean 'bandwidth'"),
        ("serial:x,baud=fast", "bits per second"),
        ("can:can0", "no channel"),
    ],
)
def test_a_bad_link_is_explained(link, cause):
    with pytest.raises(InputError, match=cause):
        open_transports([link], "robot", KEY)


def test_what_cannot_be_opened_is_named(tmp_path):
    with closing(*open_transports(["udp:127.0.0.1:0,announce=off"], "robot", KEY)) as taken:
        for link in (taken.name, f"serial:{tmp_path}/none", "can:nonesuch:0"):
            with pytest.raises(DeviceError, match=link):
                open_transports([link], "robot", KEY)
