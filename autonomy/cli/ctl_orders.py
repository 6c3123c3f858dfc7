"""backtrail ctl: the commands that drive the robot or give it tasks."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option, Typer

from autonomy.arguments import numbers
from autonomy.cli.options import without_none
from hal.errors import InputError

if TYPE_CHECKING:
    from autonomy.cli.shell_station import CtlOptions
    from autonomy.link.pending_commands import CommandFuture
    from autonomy.link.remote import Remote

Detach = Annotated[
    bool, Option("--detach", help="Release control and exit; the robot continues unattended.")
]
Speed = Annotated[str | None, Option("--speed", metavar="SPEED", help="The maximum speed.")]
_NEGATIVE_NUMBERS = {"ignore_unknown_options": True}


def level(context: Context, name: str, detach: Detach = False) -> None:
    """Set the autonomy level. NAME is teleop, safe, shared, collaborative or autonomous."""
    _task(context, lambda robot: robot.order({"level": name}), detach)


def method(context: Context, name: str) -> None:
    """Set the drive method. NAME is torque, aided_torque, speed, heading or waypoints."""
    _task(context, lambda robot: robot.order({"method": name}))


def limits(
    context: Context,
    speed: Speed = None,
    yaw_rate: Annotated[str | None, Option(metavar="RATE", help="The maximum yaw rate.")] = None,
) -> None:
    """Set this station's limits for manual driving. With no options, use the robot's limits."""
    _task(context, lambda robot: robot.order({"limits": {"speed": speed, "yaw_rate": yaw_rate}}))


def drive(
    context: Context,
    strength: Annotated[float, Option(min=0, max=1, help="Stick deflection for a key.")] = 0.3,
    ahead: Annotated[float, Option(min=-1, max=1, help="Forward stick, with --seconds.")] = 0.0,
    left: Annotated[float, Option(min=-1, max=1, help="Left stick, with --seconds.")] = 0.0,
    seconds: Annotated[float | None, Option(min=0, help="Hold the stick this long.")] = None,
) -> None:
    """Drive by keyboard, or hold the stick for --seconds.

    Releasing a key centres the stick. Quitting stops the robot.
    """
    from autonomy.cli import keyboard

    if seconds is None:
        keyboard.require_terminal()
    call: CtlOptions = context.obj
    with call.in_control() as robot:
        if seconds is None:
            keyboard.drive_by_keys(robot, strength)
        else:
            keyboard.hold_stick(robot, ahead, left, seconds)


def target(
    context: Context,
    place: Annotated[str, Argument(metavar="X,Y", help="The position, in the map frame.")],
    kind: Annotated[str, Option(help="navigation, imaging, sensor or manipulator.")] = "navigation",
    yaw: Annotated[str | None, Option(metavar="ANGLE", help="The final heading.")] = None,
    speed: Speed = None,
    detach: Detach = False,
) -> None:
    """Place a target, and wait until the robot reaches it. Ctrl-C stops the robot."""
    x, y = numbers(place, "the target", "length", "length")
    placed = without_none(kind=kind, x=x, y=y, yaw=yaw, speed=speed)
    _task(context, lambda robot: robot.order({"target": placed}), detach)


def mission(
    context: Context,
    what: Annotated[
        str,
        Argument(
            metavar="MISSION|pause|resume|abort",
            help="A file to upload and start, or the name of a mission on the robot.",
        ),
    ],
    more: Annotated[
        list[Path] | None, Option("--with", metavar="FILE", help="Also upload this file.")
    ] = None,
    detach: Detach = False,
) -> None:
    """Start, pause, resume or abort a mission. It waits while the mission runs."""
    if what in ("pause", "resume", "abort"):
        _task(context, lambda robot: robot.order({"mission": what}), detach)
        return
    path = Path(what)
    files = _bundle(path, more or []) if path.is_file() else {}

    def start(robot: "Remote") -> "CommandFuture":
        if files:
            robot.upload(files).result()
        return robot.start(path.name if files else what)

    _task(context, start, detach)


def go_back(
    context: Context,
    to: Annotated[
        str, Option(metavar="PLACE", help="start, contact, operator, or a point as X,Y.")
    ] = "start",
    direction: Annotated[
        str | None, Option(metavar="ANGLE", help="Go as far in this direction as the trail goes.")
    ] = None,
    max_displacement: Annotated[
        str | None, Option(metavar="RADIUS", help="Stay within this radius of where it is now.")
    ] = None,
    max_seconds: Annotated[str | None, Option(metavar="TIME", help="The time limit.")] = None,
    speed: Speed = None,
    detach: Detach = False,
) -> None:
    """Return along the trail. A running mission is interrupted, and is paused afterwards."""
    point = numbers(to, "--to", "length", "length") if "," in to else None
    settings = without_none(
        to="direction" if direction else "point" if point else to,
        point=point,
        direction=direction,
        max_displacement=max_displacement,
        max_seconds=max_seconds,
        speed=speed,
    )
    _task(context, lambda robot: robot.auto_return(**settings), detach)


def clear_trail(context: Context) -> None:
    """Clear the trail. A new one starts at the robot's current position."""
    _task(context, lambda robot: robot.clear_trail())


def answer(context: Context, text: str, detach: Detach = False) -> None:
    """Answer the robot's question."""

    def give(robot: "Remote") -> "CommandFuture":
        robot.wait(lambda: "question" in robot.latest, context.obj.wait)
        number = robot.latest.get("question", {}).get("number")
        return robot.order({"answer": {"text": text, "number": number}})

    _task(context, give, detach)


def stop(context: Context) -> None:
    """Stop the robot, and pause any mission."""
    _task(context, lambda robot: robot.stop())


def register(app: Typer) -> None:
    for command in (level, method, limits, drive, mission, answer, stop, clear_trail):
        app.command()(command)
    app.command(context_settings=_NEGATIVE_NUMBERS)(target)
    app.command("return")(go_back)


def _task(
    context: Context, give: Callable[["Remote"], "CommandFuture"], detach: bool = False
) -> None:
    from autonomy.cli.shell_station import supervise

    call: CtlOptions = context.obj
    with call.in_control() as robot:
        if detach:
            give(robot).result()
            robot.release(carry_on=True).result()
        else:
            supervise(robot, give)


def _bundle(path: Path, more: list[Path]) -> dict[str, bytes]:
    """The contents of the files to upload, by path relative to the mission's folder."""
    from autonomy.link.fragments import LARGEST_MESSAGE
    from hal.files.text import read_bytes

    folder, files = path.absolute().parent, {}
    for file in (path, *more):
        if not file.absolute().is_relative_to(folder):
            raise InputError(
                "the file is outside the mission's folder", file, hint="Move it there."
            )
        files[file.absolute().relative_to(folder).as_posix()] = read_bytes(file, LARGEST_MESSAGE)
    return files
