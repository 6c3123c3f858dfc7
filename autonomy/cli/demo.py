"""backtrail demo"""

from autonomy.cli import options
from autonomy.cli.run import run


def demo(out: options.Out = None, seed: options.Seed = 0) -> None:
    """Run a shipped mission in simulation: cross an unmapped office, and come home."""
    run("demo", "jackal", "office", seed=seed, out=out)
