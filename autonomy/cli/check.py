"""backtrail check"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from autonomy.cli import options
from hal.errors import InputError, suggest

if TYPE_CHECKING:
    from hal.description import RobotDescription
    from trees.registry import Registry

_TELLTALES = {  # keys that only one kind of file has, the surest first
    "map": ("image",),
    "mission": ("tree", "subtrees", "blackboard"),
    "script": ("orders",),
    "campaign": ("cases",),
    "robot": ("kinematics", "footprint", "limits", "base", "sensors"),
    "world": ("start", "walls", "boxes", "discs", "polygons", "drops", "movers", "map", "geo"),
}


def check(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Paths, or shipped names.")],
    robot: Annotated[
        str | None, typer.Option(metavar="ROBOT", help="Also check that it can do each mission.")
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Validate missions, robots, worlds, maps, operator scripts and campaigns. Nothing moves."""
    from hal.description import load_robot
    from trees.registry import Registry

    registry, description = Registry.standard(plugins or ()), load_robot(robot) if robot else None
    sound = True
    for file in files:
        try:
            print(f"{file}: ok, {check_file(_find(file), registry, description)}")
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sound = False
    raise typer.Exit(0 if sound else 2)


def _find(name: str) -> Path:
    from hal.description import SHIPPED_ROBOTS
    from hal.files.document import find_file
    from hal.sim.world import SHIPPED_WORLDS
    from trees.mission import SHIPPED_MISSIONS

    folders = SHIPPED_MISSIONS, SHIPPED_ROBOTS, SHIPPED_WORLDS
    folder = next((f for f in folders if (f / f"{name}.yaml").is_file()), SHIPPED_MISSIONS)
    return find_file(name, folder, "file")


def check_file(path: Path, registry: "Registry", robot: "RobotDescription | None" = None) -> str:
    """What the file is."""
    from hal.description import load_robot
    from hal.files.document import read_document
    from hal.mapping.map_files import load_map
    from trees.loader import check_library, load_mission

    keys = {"image": path} if path.suffix.lower() == ".map" else read_document(path).data
    kind = _kind(path, list(keys))
    if kind == "map":
        rows, columns = (grid := load_map(path)).cells.shape
        return f"a map of {columns} by {rows} cells of {grid.resolution:g} m"
    if kind == "script":
        from autonomy.script import load_script

        return f"an operator's script of {len(load_script(path).orders)} orders"
    if kind == "campaign":
        from autonomy.trials.campaign import Campaign, load_campaign

        Campaign(file := load_campaign(path), []).check(registry)
        return f"a campaign of {file.runs} runs"
    if kind == "robot":
        return f"the robot '{load_robot(path).name}'"
    if kind == "world":
        from hal.sim.world import load_world

        return f"the world '{load_world(path).name}'"
    if "subtrees" in keys and "tree" not in keys:
        check_library(path, registry)
        return "a library of subtrees"
    mission = load_mission(path, registry, robot)
    remarks = "".join(f"\n  {remark}" for node in mission.nodes for remark in node.remarks())
    return f"the mission '{mission.name}', for the {mission.level} level{remarks}"


def _kind(path: Path, keys: list[str]) -> str:
    from hal.files.document import read_document

    for kind, telltales in _TELLTALES.items():
        if any(key in telltales for key in keys):
            return kind
    odd = next((key for key in keys if key not in ("format", "name")), None)
    cause = f"unknown key '{odd}'" if odd else "this is no mission, robot, world or map"
    known = [key for telltales in _TELLTALES.values() for key in telltales]
    hint = suggest(odd, known) if odd else "A mission has a 'tree', and a world a 'start'."
    raise read_document(path).error(cause, (odd,) if odd else (), hint)
