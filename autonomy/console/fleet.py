"""The robots that the console has found, each with its end of the link."""

import asyncio
import contextlib
from dataclasses import dataclass, field
from typing import Any

from autonomy.console.mirror import Mirror
from autonomy.console.page_state import PageState
from autonomy.console.subscriptions import THIN, subscriptions
from autonomy.link.keys import Key
from autonomy.link.remote import Remote
from autonomy.link.station import Station
from autonomy.link.transports.opening import open_transports
from hal.errors import DeviceError, InputError, RefusedError

_MOST_ROBOTS = 32
_PROBE_EVERY = 10  # updates
_PROBE_SELDOM = 150  # once someone has answered, since a probe costs a thin link something


@dataclass(eq=False)
class Tab:
    """A page that is open."""

    number: int
    robot: str = ""  # the one that it shows
    views: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Member:
    remote: Remote
    mirror: Mirror
    session: int = 1  # that the mirror is of
    pilot: Tab | None = None  # the one tab whose orders are passed on
    abandoned: bool = False  # whether its pilot has gone, and it has yet to be told
    bandwidth: float = THIN
    periods: dict[str, float | None] = field(default_factory=dict)


class Fleet:
    """Make it within the event loop. The stations' threads only ever hand reports to that."""

    def __init__(
        self, board: PageState, links: list[str], listen: str, key: Key, id: int, name: str
    ) -> None:
        """`listen` is where robots announce themselves: empty for the usual place, or 'off'."""
        self.members: dict[str, Member] = {}
        self.tabs: set[Tab] = set()
        self._board, self._loop, self._updates = board, asyncio.get_running_loop(), 0
        self._identity, self._bandwidths = (key, id, name), dict[str, float]()
        with contextlib.ExitStack() as undo:
            self._station = undo.enter_context(self._open(links))
            self._listener = None
            if listen != "off":
                ears = open_transports(filter(None, [listen]), "listener", key)
                self._listener = undo.enter_context(Station(ears, key).start())
            self._stations = undo.pop_all()

    def __getitem__(self, name: str) -> Member:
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

    def post(self, member: Member) -> None:
        remote = member.remote
        link = {
            "age": round(min(remote.age, 1e6), 1),
            "connected": remote.connected,
            "via": remote.via,
            "thin": member.bandwidth < THIN,
            "pilot": member.pilot.number if member.pilot and not remote.ousted else 0,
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
        for name, _ in self._station.tracked:
            if self._is_new(name):
                self._add(name, self._station)
        for name, link in self._listener.tracked if self._listener else ():
            if self._is_new(name):
                with contextlib.suppress(InputError, DeviceError):
                    self._add(name, self._stations.enter_context(self._open([link])))

    def _slow_links_only(self) -> bool:
        return bool(self.members) and all(m.bandwidth < THIN for m in self.members.values())

    def _is_new(self, name: str) -> bool:
        return bool(name) and name not in self.members and len(self.members) < _MOST_ROBOTS

    def _add(self, name: str, station: Station) -> None:
        remote = station.connect(name, ())
        self.members[name] = member = Member(remote, Mirror(name, self._board))

        def pass_on(topic: str, value: Any) -> None:
            self._loop.call_soon_threadsafe(self._hear, member, remote.sessions, topic, value)

        remote.listeners.append(pass_on)
        if remote.status:  # it was quicker than the line above
            pass_on("status", remote.status)

    def _hear(self, member: Member, session: int, topic: str, value: Any) -> None:
        if session != member.session:  # every topic begins again, and perhaps in a new map
            name = member.mirror.name
            self._board.clear(name)
            member.session, member.mirror = session, Mirror(name, self._board)
            self.post(member)
        member.mirror.hear(topic, value)
