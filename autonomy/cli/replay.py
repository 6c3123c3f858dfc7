"""backtrail replay"""

from pathlib import Path
from typing import Annotated

import typer

from autonomy.cli import options


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The run.mcap to replay.")],
    plugins: options.Plugins = None,
) -> None:
    """Replay a recording through the kernel. Exits 0 only if every command matches."""
    from autonomy.records.recording import replay as replaying
    from trees.registry import Registry

    outcome = replaying.replay(file, Registry.standard(plugins or ()))
    if outcome.shortfall:
        print(f"The recording ends at {outcome.seconds:.1f} s: {outcome.shortfall}.")
    if outcome.difference:
        print(f"Different after {outcome.ticks} ticks: {outcome.difference}")
    elif outcome.ticks:
        print(f"The same commands on all {outcome.ticks} ticks, over {outcome.seconds:.1f} s.")
    else:
        print("The recording has no complete tick, so there is nothing to compare.")
    raise typer.Exit(bool(outcome.difference) or not outcome.ticks)
