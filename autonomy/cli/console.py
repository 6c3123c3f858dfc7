"""backtrail console"""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from autonomy.arguments import numbers
from autonomy.cli import options
from autonomy.cli.serve import KeyFile
from hal.errors import InputError

if TYPE_CHECKING:
    from hal.geometry import Pose

PORT = 7680


def console(
    recording: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A run.mcap to open, in place of robots.")
    ] = None,
    links: Annotated[
        list[str] | None,
        Option(
            "--link",
            metavar="LINK",
            help="udp:HOST:PORT, serial:DEVICE or can:INTERFACE:CHANNEL. Repeat it for more.",
        ),
    ] = None,
    key_file: KeyFile = None,
    listen: Annotated[
        str, Option(metavar="LINK", help="Where robots announce themselves, or 'off'.")
    ] = "",
    id: Annotated[int, Option(min=0, max=254, help="This station's priority: lower wins.")] = 100,
    name: Annotated[str, Option(help="This station's name; 'console@HOST' if not given.")] = "",
    frames: Annotated[
        list[str] | None,
        Option("--frame", metavar="ROBOT=X,Y,YAW", help="Where a robot's map lies, if you know."),
    ] = None,
    host: Annotated[str, Option(help="The address to serve the page on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any that is free.")] = PORT,
    host_names: Annotated[
        list[str] | None,
        Option("--host-name", metavar="NAME", help="A name that browsers may call the console by."),
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """The operator's side, in the browser: every robot that can be heard, or a recording."""
    import asyncio
    import signal
    import socket

    from autonomy.console.command_router import CommandRouter
    from autonomy.console.fleet import Fleet
    from autonomy.console.fleet_map import FleetMap
    from autonomy.console.page_state import PageState
    from autonomy.console.playback import Playback
    from autonomy.console.security import AccessControl
    from autonomy.console.server import serving
    from autonomy.console.session import Host
    from autonomy.link.keys import load_key
    from trees.registry import Registry

    if recording and (links or frames):
        raise InputError("a recording has no link", hint="Give FILE or --link, and not both.")
    board, given = PageState(), dict(map(_frame, frames or ()))

    async def main(stack: contextlib.ExitStack) -> None:
        source: Host
        if recording:
            source = Playback(board, recording, Registry.standard(plugins or ()))
        else:
            station = name or f"console@{socket.gethostname()}"
            fleet = Fleet(board, links or [], listen, load_key(key_file), id, station)
            source = CommandRouter(
                board, stack.enter_context(contextlib.closing(fleet)), FleetMap(given)
            )
        async with serving(
            board, source, (host, port), AccessControl([host, *(host_names or ())])
        ) as url:
            work = asyncio.create_task(source.keep_up())
            for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
                if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:
                    asyncio.get_running_loop().add_signal_handler(number, work.cancel)
            print(f"The console is at {url}\nCtrl-C closes it.", flush=True)
            if not url.startswith(("http://127.", "http://[::1]")) or host in ("0.0.0.0", "::"):
                print("Other machines can reach it, and it is not encrypted.", flush=True)
            with contextlib.suppress(asyncio.CancelledError):
                await work

    async def closing_the_link() -> None:
        with contextlib.ExitStack() as stack:  # before the loop closes, since reports go to that
            await main(stack)

    asyncio.run(closing_the_link())


def _frame(text: str) -> tuple[str, "Pose"]:
    from hal.geometry import Pose

    name, equals, place = text.rpartition("=")
    if not (name and equals):
        raise InputError(f"--frame '{text}' names no robot", hint="Write the like of scout=4,1,0.")
    return name, Pose(*numbers(place, "--frame", "length", "length", "angle"))
