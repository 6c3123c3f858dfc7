"""backtrail show"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from autonomy.cli import options


class Form(StrEnum):
    TEXT = "text"
    DOT = "dot"
    SVG = "svg"


def show(
    mission: options.MissionName,
    form: Annotated[Form, typer.Option("--format")] = Form.TEXT,
    plugins: options.Plugins = None,
    unfold: Annotated[
        bool, typer.Option("--unfold", help="Also show the nodes inside subtrees such as go_to.")
    ] = False,
) -> None:
    """Print the tree of a mission or level, with subtrees expanded."""
    from trees import drawing
    from trees.loader import level_file, load_mission
    from trees.registry import Registry

    level = level_file(mission, None)
    is_level = level.is_file() and mission == level.stem and not Path(mission).is_file()
    root = load_mission(level if is_level else mission, Registry.standard(plugins or ())).root
    draw = {"text": drawing.as_text, "dot": drawing.as_dot, "svg": drawing.as_svg}[form]
    print(draw(root, unfold))
