"""The console's access control and WebSocket."""

import asyncio
import contextlib
import time

import aiohttp
import pytest

from autonomy.console import client_messages as w
from autonomy.console.command_router import CommandRouter
from autonomy.console.fleet import Fleet, Tab
from autonomy.console.fleet_map import FleetMap
from autonomy.console.page_state import PageReader, PageState
from autonomy.console.security import AccessControl
from autonomy.console.server import serving
from autonomy.console.subscriptions import subscriptions
from autonomy.link.keys import NO_KEY
from hal.errors import RefusedError
from tests.browsing import Relay, serve


class Idle:
    def __init__(self):
        self.tabs = set()

    async def disconnect(self, tab):
        pass


def with_console(test):
    async def run():
        page = PageState()
        async with (
            serving(page, Idle(), ("127.0.0.1", 0), AccessControl(["base.example"])) as url,
            aiohttp.ClientSession() as client,
        ):
            await test(client, url, page)

    asyncio.run(run())


def origin(url):
    return url.rsplit("/", 2)[0]


def test_every_request_needs_the_token_the_host_and_the_origin():
    async def test(client, url, _):
        async def status(address, **headers):
            async with client.get(address, headers=headers) as response:
                return response.status

        for name in ("", "main.js", "viewer/index.html"):
            assert await status(url + name) == 200
            assert await status(f"{origin(url)}/{name}") == 403
            assert await status(f"{url[:-2]}é/{name}") == 403
            assert await status(url + name, Host="other.example") == 403
            assert await status(url + name, Origin="http://other.example") == 403
        assert await status(url, Host="base.example:80") == 200
        assert await status(url + "viewer/feed.js", Origin="null") == 200
        assert await status(url + "main.js", Origin="null") == 403
        assert await status(url[:-1]) == 200
        assert await status(url + "server.py") == 404
        refused = [(url, None), (url, "null"), (url, "http://127.0.0.1:1")]
        for address, sender in [*refused, (f"{origin(url)}/wrong/", origin(url))]:
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await client.ws_connect(address + "socket", origin=sender)

    with_console(test)


def test_the_page_may_load_nothing_from_elsewhere_and_the_viewer_is_sandboxed():
    async def test(client, url, _):
        page, viewer = [
            (await client.head(url + name)).headers["Content-Security-Policy"]
            for name in ("", "viewer/index.html")
        ]
        assert "default-src 'none'" in page
        assert "unsafe" not in page
        assert "sandbox allow-scripts" in viewer
        assert "connect-src" not in viewer

    with_console(test)


def test_a_slow_page_gets_only_the_newest_and_holds_nobody_up():
    async def test(client, url, page):
        slow, quick = [await client.ws_connect(url + "socket", origin=origin(url)) for _ in "ab"]
        for socket in slow, quick:
            assert (await socket.receive_json())["format"] == w.FORMAT
            await socket.receive_json()
        for x in range(5):
            page.put(("r", "pose", ""), x)
            await quick.send_json({"do": "ready"})
            assert (await quick.receive_json())["entries"] == [["r", "pose", "", x]]
        await slow.send_json({"do": "stick", "first": 2})
        assert "not understood" in (await slow.receive_json())["refusal"]
        await slow.send_json({"do": "ready"})
        assert (await slow.receive_json())["entries"] == [["r", "pose", "", 4]]

    with_console(test)


def test_status_never_waits_behind_a_large_map_and_a_backlog_is_bounded():
    reader = PageReader(page := PageState())
    for number in range(1000):
        page.put(("r", "moment", str(number)), "brief")
        page.put(("r", "moment", str(number)), None)
    for number in range(100):
        page.put(("r", "tile", str(number)), "x" * 100_000)
    page.put(("r", "status", ""), "stopped")
    assert [topic for _, topic, *_ in reader.take()] == ["tile"] * 3 + ["status"]


def test_the_camera_slows_and_then_stops_as_bandwidth_falls():
    periods = [subscriptions(rate, ["camera"]).get("camera") for rate in (10e6, 250e3, 50e3)]
    assert periods == [0.1, 0.8, None]
    assert "camera" not in subscriptions(10e6, [])


def test_control_belongs_to_one_tab_and_ends_with_it(tmp_path):
    async def until(holds):
        async with asyncio.timeout(90):
            while not holds():
                await asyncio.sleep(0.02)

    async def test(relay):
        page, pilot, watcher = PageState(), Tab(1), Tab(2)
        with contextlib.closing(Fleet(page, [relay.link], "off", NO_KEY, 100, "test")) as fleet:
            router = CommandRouter(page, fleet, FleetMap({}))
            router.tabs |= {pilot, watcher}
            work = asyncio.create_task(router.run())
            await until(lambda: fleet.members and fleet["r"].remote.connected)
            remote = fleet["r"].remote
            await router.handle(pilot, w.TakeMessage(robot="r"))
            with pytest.raises(RefusedError, match="take control of r first"):
                await router.handle(watcher, w.OrderMessage(robot="r", order={"level": "shared"}))

            for _ in range(10):  # as after a stall between the page and the console
                await router.handle(pilot, w.StickMessage(1, 0, time.monotonic() - 1, robot="r"))
                await asyncio.sleep(0.05)
                assert not remote.status["busy"]

            await router.handle(watcher, w.EstopMessage())
            await until(lambda: remote.status["estop"])
            with pytest.raises(RefusedError, match="raised again"):
                await router.handle(pilot, w.ResetMessage(robot="r", estops=0))
            await router.handle(pilot, w.ResetMessage(robot="r", estops=1))

            await router.handle(
                pilot, w.InlineMissionMessage("long", {"wait": {"seconds": 600}}, robot="r")
            )
            relay.cut = True
            await until(lambda: not remote.connected)
            with pytest.raises(RefusedError, match="no link"):
                await router.handle(pilot, w.StartMessage("demo", robot="r"))
            await router.disconnect(pilot)
            relay.cut = False
            await until(lambda: remote.status["owner"] == 255 and not remote.status["busy"])
            work.cancel()

    with (
        contextlib.closing(serve(tmp_path, "r", world="open")) as robot,
        contextlib.closing(Relay(robot.link)) as relay,
    ):
        asyncio.run(test(relay))
