"""Options that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from autonomy.arguments import numbers
from hal.errors import InputError

MissionName = Annotated[
    str, Argument(metavar="MISSION", help="A file, or a shipped mission's name.")
]
RobotName = Annotated[
    str, Option("--robot", metavar="ROBOT", help="A file, or a shipped robot's name.")
]
WorldName = Annotated[
    str | None,
    Option(
        "--world",
        metavar="WORLD",
        help="Simulate the robot in a world file, a map or a shipped world.",
    ),
]
Start = Annotated[
    str | None, Option(metavar="X,Y,YAW", help="Where the robot starts, in the world and in --map.")
]
PriorMap = Annotated[Path | None, Option("--map", help="A map that the robot knows beforehand.")]
Seed = Annotated[int, Option(help="For the simulator's noise.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where results go; a new folder in out/ if not given.")
]
Plugins = Annotated[
    list[str] | None,
    Option("--plugin", metavar="FILE", help="A Python file or module with more nodes."),
]
LevelFolder = Annotated[
    Path | None,
    Option("--levels", metavar="DIR", help="Trees that stand in for the shipped levels."),
]
KeepOut = Annotated[
    Path | None, Option(metavar="MAP", help="A mask whose obstacles are never entered.")
]
SpeedMask = Annotated[Path | None, Option(metavar="MAP", help="A mask whose greys slow the robot.")]


def radio_reach(radio: str | None, world: str | None) -> float | None:
    reach = numbers(radio, "--radio", "length")[0] if radio else None
    if reach is not None and not (world and reach > 0):
        raise InputError("--radio needs a reach above 0, and --world", hint="It is for simulation.")
    return reach


def output_folder(given: Path | None, name: str) -> Path:
    folder = given or Path("out") / f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / ".writable").touch()
        (folder / ".writable").unlink()
    except OSError as error:
        cause = f"cannot write in this folder: {str(error.strerror).lower()}"
        raise InputError(cause, folder, hint="Choose another with --out.") from None
    return folder
