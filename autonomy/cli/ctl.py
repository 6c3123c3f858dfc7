"""backtrail ctl: finding and watching robots, control, and the e-stop."""

import contextlib
import json
import time
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Context, Option, Typer

from autonomy.arguments import numbers
from autonomy.cli import ctl_orders
from autonomy.cli.serve import KeyFile, Links

if TYPE_CHECKING:
    from autonomy.cli.shell_station import Call

app = Typer(no_args_is_help=True, rich_markup_mode=None)

AsJson = Annotated[bool, Option("--json", help="For programs: JSON, one object a line.")]


@app.callback()
def ctl(
    context: Context,
    links: Links = None,
    key_file: KeyFile = None,
    id: Annotated[int, Option(min=0, max=254, help="This station's priority: lower wins.")] = 100,
    name: Annotated[str, Option(help="This station's name; USER@HOST if not given.")] = "",
    robot: Annotated[str, Option(help="The robot's name, where a link reaches several.")] = "",
    wait: Annotated[str, Option(metavar="TIME", help="For the robot to answer.")] = "15 s",
    timeout: Annotated[
        str, Option(metavar="TIME", help="The silence that ends a lease; else the robot's own.")
    ] = "0",
) -> None:
    """The operator's side of the link, from the shell."""
    from autonomy.cli.shell_station import Call

    times = numbers(wait, "--wait", "time") + numbers(timeout, "--timeout", "time")
    context.obj = Call(links or [], key_file, id, name, robot, *times)


@app.command()
def discover(
    context: Context,
    listen: Annotated[
        str, Option(metavar="LINK", help="Where robots announce themselves, or 'off'.")
    ] = "",
    seconds: Annotated[float, Option(min=0, help="How long to listen.")] = 2.0,
) -> None:
    """List the robots that announce themselves, or that answer on --link."""
    from autonomy.cli.shell_station import say
    from autonomy.link.keys import load_key
    from autonomy.link.messages import NOBODY
    from autonomy.link.station import Station
    from autonomy.link.transports.opening import open_transports
    from hal.errors import DeviceError

    call: Call = context.obj
    key = load_key(call.key)
    transports = open_transports(call.links, "station", key)
    if listen != "off":
        transports += open_transports(filter(None, [listen]), "listener", key)
    with Station(transports, key).start() as station:
        for _ in range(2):
            station.probe()
            time.sleep(seconds / 2)
    if not station.tracked:
        raise DeviceError("no robot was heard\n  Those with another --key cannot be.")
    for beacon, link, *_ in station.tracked.values():
        owner = "free" if beacon.owner == NOBODY else f"controlled by id {beacon.owner}"
        estop = ", e-stop raised" * beacon.estop
        say(f"{beacon.robot}  {link}  {beacon.level}, {beacon.method}, {owner}{estop}")


@app.command()
def status(context: Context, as_json: AsJson = False) -> None:
    """Who has control, what the robot is doing, and any trouble."""
    from autonomy.cli.shell_station import catch_up, describe, say

    call: Call = context.obj
    with call.connected() as robot:
        catch_up(robot)
        say(json.dumps({"format": 1} | robot.latest) if as_json else describe(robot))


@app.command()
def watch(
    context: Context,
    seconds: Annotated[float, Option(min=0, help="Stop after this long.")] = float("inf"),
    as_json: AsJson = False,
) -> None:
    """Follow the robot's events and progress. It takes no control."""
    from autonomy.cli.shell_station import describe, say, tell_events

    def tell_json(topic: str, value: Any) -> None:
        say(json.dumps({"format": 1, "topic": topic, "value": value}))

    call: Call = context.obj
    with call.connected() as robot, contextlib.suppress(KeyboardInterrupt):
        robot.listeners.append(tell_json if as_json else tell_events)
        until, told = time.monotonic() + seconds, ""
        if as_json:
            for topic, value in robot.latest.items():
                tell_json(topic, value)
        else:
            say(describe(robot))
        while (left := until - time.monotonic()) > 0:
            time.sleep(min(left, 1.0))
            pose, line = robot.latest.get("pose"), "the link is lost"
            if robot.connected and pose:
                line = f"({pose['x']:.1f}, {pose['y']:.1f})  {robot.status['activity']}"
            if line != told and not as_json:
                say(f"{'':11}{(told := line)}")


@app.command()
def take(
    context: Context,
    hold: Annotated[bool, Option("--hold", help="Stay, and release it at Ctrl-C.")] = False,
) -> None:
    """Take control. It stays this station's until released, or until it is silent for a minute."""
    from autonomy.cli.shell_station import require_control, say, tell_events

    call: Call = context.obj
    with call.connected() as robot:
        robot.take(call.timeout).result()
        say(f"You have control of {robot.name}.")
        if not (hold or robot.status["busy"]):
            robot.park().result()
            return
        say("Ctrl-C stops the robot, and releases it.")
        robot.listeners.append(tell_events)
        try:
            robot.wait(lambda: robot.ousted)
            require_control(robot)
        except KeyboardInterrupt:
            robot.release().result()


@app.command()
def release(context: Context) -> None:
    """Stop the robot, and give up control."""
    call: Call = context.obj
    with call.connected() as robot:
        robot.take().result()
        robot.release().result()


@app.command()
def estop(
    context: Context,
    clear: Annotated[bool, Option("--clear", help="Clear it. Nothing resumes.")] = False,
    why: Annotated[str, Option(help="For the other stations, and the log.")] = "",
) -> None:
    """Raise the e-stop. Any station may, with any key, and it is latched."""
    from autonomy.cli.shell_station import say

    call: Call = context.obj
    if clear:
        with call.in_control() as robot:
            robot.clear_estop().result()
    else:
        with call.connected(needs_status=False) as robot:
            try:
                robot.estop(why).result(call.wait)
            except TimeoutError:
                raise call.unanswered() from None
    say(f"The e-stop of {robot.name} is {'clear' if clear else 'raised'}.")


@app.command()
def motors(context: Context, state: Annotated[Literal["on", "off"], Argument()]) -> None:
    """Switch the motors off, or on again. Nothing resumes."""
    call: Call = context.obj
    with call.in_control() as robot:
        robot.motors(state == "on").result()


ctl_orders.register(app)
