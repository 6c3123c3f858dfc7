"""backtrail demo"""

from autonomy.cli import options
from autonomy.cli.run import run


def demo(out: options.Out = None, seed: options.Seed = 0) -> None:
    """In simulation: find a source in an unmapped office, out of radio reach, and come back."""
    run("demo", "jackal", "office", seed=seed, out=out, radio="18 m")
