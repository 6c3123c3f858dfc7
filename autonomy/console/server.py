"""Serves the page and its socket."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import WSCloseCode, web

from autonomy.console.fleet import Tab
from autonomy.console.page_state import PageState
from autonomy.console.security import AccessControl
from autonomy.console.session import BrowserSession, Host
from autonomy.console.viewer import viewer_files
from hal.errors import DeviceError

PAGE = Path(__file__).with_name("page")

_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_HEARTBEAT = 2.0  # s: a browser that is silent for this, and half as long again, has gone
_LARGEST = 12 << 20  # bytes, for an upload in base64
_PARTING = 3.0  # s for the robots to hear that the console is closing


@contextlib.asynccontextmanager
async def serving(
    board: PageState, host: Host, address: tuple[str, int], gate: AccessControl
) -> AsyncIterator[str]:
    """Gives the address to open."""
    viewer = viewer_files()
    board.put(("", "viewer", ""), bool(viewer))
    own = (path for path in PAGE.rglob("*") if path.suffix in _TYPES)
    files = {path.relative_to(PAGE).as_posix(): path.read_bytes() for path in own}
    files |= {f"viewer/{name}": data for name, data in viewer.items()}
    numbers, sockets = itertools.count(1), set[web.WebSocketResponse]()

    async def file(request: web.Request) -> web.Response:
        if not request.path.startswith(f"/{gate.token}/"):
            raise web.HTTPFound(f"/{gate.token}/")
        name = request.match_info["name"].removeprefix("/") or "index.html"
        if name not in files:
            raise web.HTTPNotFound
        return web.Response(
            body=files[name], content_type=_TYPES[Path(name).suffix], charset="utf-8"
        )

    async def visit(request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(
            timeout=1.0, heartbeat=_HEARTBEAT, max_msg_size=_LARGEST, compress=False
        )
        await socket.prepare(request)
        sockets.add(socket)
        try:
            await BrowserSession(socket, Tab(next(numbers)), board, host).run()
        finally:
            sockets.discard(socket)
        return socket

    async def hang_up(_: web.Application) -> None:
        await asyncio.gather(*[one.close(code=WSCloseCode.GOING_AWAY) for one in sockets])

    app = web.Application(middlewares=[gate.check])
    app.add_routes([web.get("/{token}/socket", visit), web.get("/{token}{name:(/.*)?}", file)])
    app.on_response_prepare.append(gate.stamp)
    app.on_shutdown.append(hang_up)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=_PARTING)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except OSError as error:
            cause = str(error.strerror).rpartition(": ")[2].lower()
            where = "{}:{}".format(*address)
            raise DeviceError(
                f"cannot serve on {where}: {cause}; choose another with --host or --port"
            ) from None
        name, port = runner.addresses[0][:2]
        name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(name, name)
        yield f"http://{f'[{name}]' if ':' in name else name}:{port}/{gate.token}/"
    finally:
        await runner.cleanup()
