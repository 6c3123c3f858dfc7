"""From a page's wishes to the robots. Control belongs to one tab, and ends when that closes."""

import asyncio
import time
from typing import assert_never

from autonomy.console import client_messages as w
from autonomy.console.convoy import Convoy
from autonomy.console.fleet import Fleet, Member, Tab
from autonomy.console.fleet_map import FleetMap
from autonomy.console.page_state import PageState
from autonomy.console.robot_commands import answered, run_errand
from autonomy.link import messages as m
from hal.errors import DeviceError, RefusedError

_OLDEST_STICK = 0.5  # s


class CommandRouter:
    def __init__(self, board: PageState, fleet: Fleet, picture: FleetMap) -> None:
        self.tabs = fleet.tabs
        self._fleet, self._picture = fleet, picture
        self._convoy = Convoy(board, picture)

    async def keep_up(self) -> None:
        async with asyncio.TaskGroup() as group:
            group.create_task(self._picture.keep_up(lambda: self._fleet.mirrors))
            while True:
                self._fleet.update()
                self._convoy.update()
                for member in self._fleet.members.values():
                    if member.abandoned and member.remote.connected:
                        member.abandoned = False
                        group.create_task(self._let_go(member))
                await asyncio.sleep(0.2)

    async def grant(self, tab: Tab, wish: w.Wish) -> None:
        """Raises RefusedError, or DeviceError if the robot does not answer."""
        match wish:
            case w.EstopMessage():
                if not (members := self._fleet.members.values()):
                    raise RefusedError("no robot has been found to stop")
                await asyncio.gather(*[answered(member.remote.estop()) for member in members])
            case w.TakeMessage():
                await self._take(tab, self._fleet[wish.robot])
            case w.StickMessage():
                remote = self._flown(tab, wish.robot).remote
                if abs(time.monotonic() - wish.time) < _OLDEST_STICK:
                    (remote.tracks if wish.levers else remote.joystick)(wish.first, wish.second)
            case w.ReadyMessage() | w.LookMessage() | w.SeekMessage():
                raise RefusedError("that is not for a robot")
            case _:
                await self._command(tab, self._flown(tab, wish.robot), wish)

    async def part(self, tab: Tab) -> None:
        """Its robots stop: at once, or when they are next heard."""
        flown = [member for member in self._fleet.members.values() if member.pilot is tab]
        await asyncio.gather(*[self._let_go(member) for member in flown])

    async def _let_go(self, member: Member, carry_on: bool = False) -> None:
        member.pilot = None
        if not member.remote.connected:  # its failsafe has it, and must be left to finish
            member.abandoned = True
            return
        try:
            await answered(member.remote.release(carry_on))
        except DeviceError:
            member.abandoned = True
        except RefusedError:  # it has another owner by now
            pass

    async def _take(self, tab: Tab, member: Member) -> None:
        """What another tab left running is stopped, as the robot does for another station."""
        before, member.pilot, member.abandoned = member.pilot, None, False
        try:
            await answered(member.remote.take())
        except (RefusedError, DeviceError):
            member.pilot = before if before in self.tabs else None
            member.abandoned = member.pilot is None
            raise
        if before not in (None, tab):
            member.remote.stop()
        member.pilot = tab
        if tab not in self.tabs:
            await self._let_go(member)
        self._fleet.post(member)

    async def _command(self, tab: Tab, member: Member, wish: w.Commanding) -> None:
        remote = member.remote
        if not remote.connected and not _halts(wish):  # or it would act later, out of the blue
            raise RefusedError("there is no link to the robot")
        match wish:
            case w.ReleaseMessage():
                await self._let_go(member, wish.carry_on)
            case w.ResetMessage():
                if wish.estops != remote.status["estops"]:
                    raise RefusedError(f"the e-stop was raised again: {remote.status['estop']}")
                await answered(remote.clear_estop())
                await answered(remote.motors(True))
            case w.GiveMessage():
                await answered(remote.order(wish.order))
            case w.UploadMessage():
                await answered(remote.upload(wish.files))
            case w.StartMessage():
                await answered(remote.start(wish.mission))
            case w.ErrandMessage():
                await run_errand(remote, wish.name, wish.tree)
            case w.ReturnMessage():
                await answered(remote.auto_return(False, **wish.settings))
            case w.ConvoyMessage():
                followers = [self._flown(tab, name) for name in wish.followers]
                await self._convoy.form([member, *followers], wish.distance)
            case w.DebugMessage():
                await answered(remote.debug(m.Debug(wish.action, wish.nodes)))
            case _:
                assert_never(wish)

    def _flown(self, tab: Tab, name: str) -> Member:
        member = self._fleet[name]
        if member.pilot is not tab or member.remote.ousted:
            raise RefusedError(f"take control of {name} first")
        return member


def _halts(wish: w.Commanding) -> bool:
    return isinstance(wish, w.GiveMessage) and bool(wish.order.get("stop"))
