"""backtrail plan"""

import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from autonomy.arguments import numbers
from autonomy.cli import options
from hal.errors import InputError


def plan(
    map_file: Annotated[
        Path, typer.Argument(metavar="MAP", help="A ROS map's YAML file, or a MovingAI map.")
    ],
    start: Annotated[str, typer.Option("--from", metavar="X,Y", help="The start.")],
    goal: Annotated[str, typer.Option("--to", metavar="X,Y", help="The goal.")],
    radius: Annotated[str, typer.Option(metavar="R", help="The robot's radius.")] = "0",
    smooth: Annotated[
        bool | None, typer.Option("--smooth/--no-smooth", help="Default: on if --radius is not 0.")
    ] = None,
    unseen: Annotated[bool, typer.Option("--unseen", help="Allow unknown cells.")] = False,
    keep_out: options.KeepOut = None,
    speed_mask: options.SpeedMask = None,
    picture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the route to this PNG file.")
    ] = None,
) -> None:
    """Plan a route on a map with go_to's planner, and print its length."""
    from behaviors.planning.costmap import Costmap
    from behaviors.planning.planner import NoRouteError, plan_line
    from hal.geometry import Pose, arc_lengths
    from hal.mapping.prior import Prior

    first = Pose(*numbers(start, "--from", "length", "length"))
    last = Pose(*numbers(goal, "--to", "length", "length"))
    (room,) = numbers(radius, "--radius", "length")
    if room < 0:
        raise InputError("--radius must not be negative")
    prior = Prior.load(map_file, None, keep_out, speed_mask)
    assert prior.map
    costmap = Costmap.build(prior.map, room, 2 * room, 1.0 if unseen else math.inf, prior)
    try:
        route = plan_line(costmap, first, last, smooth=room > 0 if smooth is None else smooth)
    except NoRouteError as error:
        print(f"No route: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    print(f"length: {arc_lengths(route)[-1]:.4f} m")
    if picture:
        from autonomy.records.pictures import draw_plan

        draw_plan(prior.map, prior.keep_out, route, picture)
