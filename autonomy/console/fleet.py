"""The robots that the console has discovered, and its connection to each."""

import asyncio
import contextlib
from dataclasses import dataclass, field
from typing import Any

from autonomy.console.mirror import Mirror
from autonomy.console.page_state import PageState
from autonomy.console.subscriptions import SLOW_LINK, subscriptions
from autonomy.link.keys import Key
from autonomy.link.remote import Remote
from autonomy.link.station import Station
from autonomy.link.transports.opening import open_transports
from hal.errors import DeviceError, InputError, RefusedError

_MOST_ROBOTS = 32
_PROBE_EVERY = 10  # updates
_PROBE_SELDOM = 150  # updates, once all robots found are on slow links, where probes are costly


@dataclass(eq=False)
class Tab:
    """An open browser tab."""

    number: int
    robot: str = ""  # the robot that it shows
    views: list[str] = field(default_factory=list)


@dataclass(eq=False)
class FleetMember:
    remote: Remote
    mirror: Mirror
    session: int = 1  # the link session that the mirror describes
    pilot: Tab | None = None  # the tab that has control; only its orders are forwarded
    abandoned: bool = False  # the pilot's tab has closed, and the robot is still to be released
    bandwidth: float = SLOW_LINK
    periods: dict[str, float | None] = field(default_factory=dict)


class Fleet:
    """Create it inside the event loop. The stations' threads only pass reports to that loop."""

    def __init__(
        self, page: PageState, links: list[str], listen: str, key: Key, id: int, name: str
    ) -> None:
        """`listen` is the address for robot beacons: empty for the default, or 'off'."""
        self.members: dict[str, FleetMember] = {}
        self.tabs: set[Tab] = set()
        self._page, self._loop, self._updates = page, asyncio.get_running_loop(), 0
        self._identity, self._bandwidths = (key, id, name), dict[str, float]()
        with contextlib.ExitStack() as undo:
            self._station = undo.enter_context(self._open(links))
            self._listener = None
            if listen != "off":
                beacons = open_transports(filter(None, [listen]), "listener", key)
                self._listener = undo.enter_context(Station(beacons, key).start())
            self._stations = undo.pop_all()

    def __getitem__(self, name: str) -> FleetMember:
        if name not in self.members:
            raise RefusedError(f"there is no robot '{name}'")
        return self.members[name]

    @property
    def mirrors(self) -> list[Mirror]:
        return [member.mirror for member in self.members.values()]

    def update(self) -> None:
        """Call this five times a second."""
        self._discover()
        for name, member in self.members.items():
            remote = member.remote
            member.bandwidth = self._bandwidths.get(remote.via, member.bandwidth)
            views = {view for tab in self.tabs if tab.robot == name for view in tab.views}
            periods = subscriptions(member.bandwidth, views)
            if remote.via and periods != member.periods:
                member.periods = periods
                remote.subscribe(periods)
            self.post(member)

    def post(self, member: FleetMember) -> None:
        remote = member.remote
        link = {
            "age": round(min(remote.age, 1e6), 1),
            "connected": remote.connected,
            "via": remote.via,
            "thin": member.bandwidth < SLOW_LINK,
            "pilot": member.pilot.number if member.pilot and not remote.lost_control else 0,
        }
        member.mirror.put("contact", link)

    def close(self) -> None:
        self._stations.close()

    def _open(self, links: list[str]) -> Station:
        transports = open_transports(links, "station", self._identity[0])
        self._bandwidths |= {transport.name: transport.bandwidth for transport in transports}
        return Station(transports, *self._identity).start()

    def _discover(self) -> None:
        if self._updates % (_PROBE_SELDOM if self._slow_links_only() else _PROBE_EVERY) == 0:
            self._station.probe()
        self._updates += 1
        for name, _ in self._station.sightings:
            if self._is_new(name):
                self._add(name, self._station)
        for name, link in self._listener.sightings if self._listener else ():
            if self._is_new(name):
                with contextlib.suppress(InputError, DeviceError):
                    self._add(name, self._stations.enter_context(self._open([link])))

    def _slow_links_only(self) -> bool:
        return bool(self.members) and all(m.bandwidth < SLOW_LINK for m in self.members.values())

    def _is_new(self, name: str) -> bool:
        return bool(name) and name not in self.members and len(self.members) < _MOST_ROBOTS

    def _add(self, name: str, station: Station) -> None:
        remote = station.connect(name, ())
        self.members[name] = member = FleetMember(remote, Mirror(name, self._page))

        def pass_on(topic: str, value: Any) -> None:
            self._loop.call_soon_threadsafe(self._receive, member, remote.sessions, topic, value)

        remote.listeners.append(pass_on)
        if remote.status:  # the status arrived before the listener was added
            pass_on("status", remote.status)

    def _receive(self, member: FleetMember, session: int, topic: str, value: Any) -> None:
        if session != member.session:  # a new session resends every topic, perhaps with a new map
            name = member.mirror.name
            self._page.clear(name)
            member.session, member.mirror = session, Mirror(name, self._page)
            self.post(member)
        member.mirror.receive(topic, value)
