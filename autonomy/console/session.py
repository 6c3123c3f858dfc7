"""One page's socket."""

import asyncio
import contextlib
import time
from typing import Any, Protocol

import msgspec
from aiohttp import WSMsgType, web

from autonomy.console import client_messages as w
from autonomy.console.fleet import Tab
from autonomy.console.page_state import PageState, Reader
from hal.errors import DeviceError, RefusedError

_BETWEEN = 0.04  # s between batches, at least
_PULSE = 0.5  # s between them, at most
_MOST_WAITING = 200  # wishes


class Host(Protocol):
    """The robots, or a recording."""

    tabs: set[Tab]

    async def keep_up(self) -> None: ...

    async def grant(self, tab: Tab, wish: w.Wish) -> None: ...

    async def part(self, tab: Tab) -> None: ...


class BrowserSession:
    def __init__(
        self, socket: web.WebSocketResponse, tab: Tab, board: PageState, host: Host
    ) -> None:
        self._socket, self._tab, self._board, self._host = socket, tab, board, host
        self._ready = asyncio.Event()
        self._tasks: set[asyncio.Task[None]] = set()

    async def run(self) -> None:
        self._host.tabs.add(self._tab)
        reader = Reader(self._board)
        telling = asyncio.create_task(self._tell(reader))
        try:
            async for message in self._socket:
                if message.type is WSMsgType.TEXT:
                    await self._hear(message.data)
        finally:
            telling.cancel()
            reader.close()
            self._host.tabs.discard(self._tab)
            await asyncio.shield(self._host.part(self._tab))

    async def _tell(self, reader: Reader) -> None:
        """The next batch waits until the page has drawn the last, so none is ever stale."""
        await self._send({"format": w.FORMAT, "tab": self._tab.number})
        while True:
            self._ready.clear()
            await self._send({"time": time.monotonic(), "entries": reader.take()})
            await asyncio.sleep(_BETWEEN)
            await self._ready.wait()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(reader.stirred.wait(), _PULSE)

    async def _hear(self, text: str) -> None:
        try:
            wish = w.WISHES.decode(text)
        except (msgspec.DecodeError, RecursionError) as error:
            await self._send({"reply": 0, "refusal": f"not understood: {error}"})
            return
        if isinstance(wish, w.ReadyMessage):
            self._ready.set()
        elif isinstance(wish, w.LookMessage):
            self._tab.robot, self._tab.views = wish.robot, list(wish.views)
        elif len(self._tasks) < _MOST_WAITING or isinstance(wish, w.EstopMessage):
            self._tasks.add(task := asyncio.create_task(self._grant(wish)))
            task.add_done_callback(self._tasks.discard)
        else:
            await self._send({"reply": wish.id, "refusal": "too many commands are waiting"})

    async def _grant(self, wish: w.Wish) -> None:
        refusal = ""
        try:
            await self._host.grant(self._tab, wish)
        except (RefusedError, DeviceError) as error:
            refusal = str(error)
        if wish.id:
            await self._send({"reply": wish.id, "refusal": refusal})

    async def _send(self, message: dict[str, Any]) -> None:
        with contextlib.suppress(ConnectionError):
            await self._socket.send_frame(msgspec.json.encode(message), WSMsgType.TEXT)
