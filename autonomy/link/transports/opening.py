"""Opens transports from text such as `udp:10.0.0.5:7600` or `serial:/dev/ttyUSB0,baud=57600`."""

import contextlib
import socket
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from autonomy.link.channels import Transport
from autonomy.link.keys import Key
from autonomy.link.transports.udp import Address, Udp, is_loopback
from hal.errors import InputError, suggest

Side = Literal["robot", "station", "listener"]  # a listener receives robots' beacons

PORT, BEACON_PORT = 7600, 7601
LOOPBACK, EVERYWHERE, BROADCAST = "127.0.0.1", "0.0.0.0", "255.255.255.255"

_OPTIONS = {
    "udp": ("bandwidth", "announce"),
    "serial": ("bandwidth", "baud"),
    "can": ("bandwidth", "bitrate"),
}
_FORMS = "For example, write udp:10.0.0.5:7600, serial:/dev/ttyUSB0 or can:socketcan:can0."
_NEEDS_KEY = "Make a key with 'backtrail keygen', and give it with --key."


@dataclass(frozen=True)
class _Spec:
    text: str
    kind: str
    place: str
    options: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> "_Spec":
        head, *pairs = text.split(",")
        kind, _, place = head.partition(":")
        spec = cls(text, kind, place, dict(pair.partition("=")[::2] for pair in pairs))
        if kind not in _OPTIONS or not place:
            raise spec.error("this is not a transport", _FORMS)
        for option in spec.options.keys() - set(_OPTIONS[kind]):
            raise spec.error(f"unknown option '{option}'", suggest(option, _OPTIONS[kind]))
        return spec

    def error(self, cause: str, hint: str) -> InputError:
        return InputError(f"link '{self.text}': {cause}", hint=hint)

    def rate(self, option: str, default: float) -> int:
        given = self.options.get(option, str(int(default)))
        if not (given.isdecimal() and 300 <= int(given[:12]) <= 10**10):
            raise self.error(f"{option} is '{given}'", "Give bits per second, 300 or more.")
        return int(given)

    def address(self, text: str, port: int, key: Key) -> Address:
        host, colon, number = text.partition(":")
        if not host or (colon and not (number.isdecimal() and int(number[:6]) < 65536)):
            raise self.error(f"'{text}' is not host:port", _FORMS)
        try:
            host = socket.gethostbyname(host)
        except (OSError, ValueError):
            raise self.error(f"there is no host '{host}'", "Give its IPv4 address.") from None
        if key.public and not is_loopback(host):
            raise self.error("with no key, the link stays on loopback", _NEEDS_KEY)
        return host, int(number or port)


def default_link(side: Side, key: Key) -> str:
    host = LOOPBACK if key.public or side == "station" else EVERYWHERE
    return f"udp:{host}:{BEACON_PORT if side == 'listener' else PORT}"


def open_transports(texts: Iterable[str], side: Side, key: Key) -> list[Transport]:
    """Open all of the links, or none if one fails. With none given, open that side's default."""
    specs = [_Spec.parse(text) for text in list(texts) or [default_link(side, key)]]
    transports = []
    with contextlib.ExitStack() as undo:
        for spec in specs:
            transports.append(_udp(spec, side, key) if spec.kind == "udp" else _port(spec, key))
            undo.callback(transports[-1].close)
        undo.pop_all()
    return transports


def _udp(spec: _Spec, side: Side, key: Key) -> Transport:
    address = spec.address(spec.place, BEACON_PORT if side == "listener" else PORT, key)
    local, bandwidth = is_loopback(address[0]), spec.rate("bandwidth", 10e6)
    if side == "listener":
        return Udp(address, None, bandwidth, shared=True)
    if side == "station":
        udp = Udp((LOOPBACK if local else EVERYWHERE, 0), address, bandwidth)
        udp.name = "udp:{}:{}".format(*address)  # a station names a link by the robot's address
        return udp
    to = spec.options.get("announce", LOOPBACK if local else BROADCAST)
    return Udp(address, None if to == "off" else spec.address(to, BEACON_PORT, key), bandwidth)


def _port(spec: _Spec, key: Key) -> Transport:
    if key.public:
        raise spec.error("with no key, the link stays on loopback", _NEEDS_KEY)
    if spec.kind == "serial":
        from autonomy.link.transports.serial_radio import SerialRadio

        baud = spec.rate("baud", 57_600)  # most radios carry well under their port's rate
        return SerialRadio(spec.place, baud, spec.rate("bandwidth", max(baud / 2, 300)))

    from autonomy.link.transports.can_bus import CanBus

    interface, _, channel = spec.place.partition(":")
    if not channel:
        raise spec.error("there is no channel", "Write can:socketcan:can0 or can:slcan:DEVICE.")
    bitrate = spec.rate("bitrate", 500_000)  # framing takes over half, and the motors need room
    return CanBus(interface, channel, bitrate, spec.rate("bandwidth", max(bitrate / 10, 300)))
