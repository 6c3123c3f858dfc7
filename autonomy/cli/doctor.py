"""backtrail doctor"""

import contextlib
import signal
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from autonomy.arguments import numbers
from autonomy.cli import options
from hal.errors import DeviceError, InputError

if TYPE_CHECKING:
    from autonomy.doctor.findings import Finding
    from hal.description import RobotDescription

_GENTLE = 0.3  # m/s


def doctor(
    robot: options.RobotName,
    seconds: Annotated[float, typer.Option(min=0.1, max=600, help="How long to listen.")] = 3.0,
    move: Annotated[
        bool,
        typer.Option("--move", help="Also drive ahead and turn left, to time and check the base."),
    ] = False,
    speed: Annotated[
        str | None, typer.Option("--speed", metavar="SPEED", help=f"For --move; {_GENTLE} m/s.")
    ] = None,
) -> None:
    """Open every device, and report rates, values and likely mistakes. It moves only if told."""
    from autonomy.doctor.static_checks import check_at_rest
    from hal.description import load_robot

    description = load_robot(robot)
    bridged = description.base.driver == "bridge"
    if bridged and not move:
        hint = "Add --move to test it, or give a robot file with real drivers, such as 'odrive'."
        raise InputError(
            "this robot is on the bridge, and has no devices to open", robot, hint=hint
        )
    top = description.limits.speed
    pace = numbers(speed, "--speed", "speed")[0] if speed else min(_GENTLE, top)
    if not 0 < pace <= top:
        raise InputError(f"--speed must be above 0, and at most the robot's {top:g} m/s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    problems = 0 if bridged else sum(map(_say, check_at_rest(description, seconds)))
    if move and problems:
        print("It will not move until those are put right.")
    elif move:
        problems = sum(map(_say, _exercise(description, pace)))
    print(f"{problems} problem{'s' * (problems > 1)} found." if problems else "No problems found.")
    raise typer.Exit(problems > 0)


def _exercise(description: "RobotDescription", speed: float) -> "Iterator[Finding]":
    from autonomy.doctor.findings import Finding
    from autonomy.doctor.motion_checks import check_in_motion, room_needed
    from hal.adapters.bridge import Bridge
    from hal.compiled import compile_all
    from hal.runtime.hardware import Hardware

    compile_all(print)
    room = room_needed(description, speed)
    print(
        f"Moving at {speed:g} m/s. Keep {room:.1f} m clear, and a hand on the e-stop.", flush=True
    )
    try:
        bridged = description.base.driver == "bridge"
        devices = Bridge(description) if bridged else Hardware(description).start()
        with contextlib.closing(devices):
            yield from check_in_motion(description, devices, speed)
    except DeviceError as error:
        yield Finding("problem", "moving", str(error))


def _say(finding: "Finding") -> bool:
    """Whether it was a problem."""
    print(f"{finding.level:<8} {finding.subject}: {finding.text}", flush=True)
    return finding.level == "problem"
