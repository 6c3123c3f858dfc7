"""backtrail schema"""

import json
from enum import StrEnum
from typing import Annotated

import typer

from autonomy.cli import options


class FileKind(StrEnum):
    MISSION = "mission"
    ROBOT = "robot"
    WORLD = "world"


def schema(
    kind: Annotated[FileKind, typer.Argument()] = FileKind.MISSION, plugins: options.Plugins = None
) -> None:
    """Print the JSON Schema of mission, robot or world files."""
    from hal.description import RobotDescription
    from hal.sim.world import WorldFile
    from trees.registry import Registry
    from trees.schema import file_schema, mission_schema

    if kind is FileKind.MISSION:
        found = mission_schema(Registry.standard(plugins or ()))
    else:
        found = file_schema(RobotDescription if kind is FileKind.ROBOT else WorldFile)
    print(json.dumps(found, indent=1))
