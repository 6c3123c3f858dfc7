"""The `backtrail` command. Each command imports what it needs only when it runs."""

import gc
import io
import sys

import typer

from autonomy.cli import check, ctl, demo, keygen, nodes, plan, replay, run, schema, serve, show
from autonomy.cli.console import console
from autonomy.cli.doctor import doctor
from autonomy.cli.emulate import emulate
from autonomy.cli.map import map_log
from autonomy.cli.service import service
from autonomy.cli.trials import trials
from autonomy.tuning import tune_the_process
from hal.errors import DeviceError, InputError, RefusedError

app = typer.Typer(
    help="Behaviour-tree autonomy for ground robots.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_MISSIONS = demo.demo, run.run, check.check, show.show, nodes.nodes, schema.schema, plan.plan
_ANALYSIS = replay.replay, trials, map_log
_ROBOTS = serve.serve, console, keygen.keygen, doctor, emulate, service
for command in (*_MISSIONS, *_ANALYSIS, *_ROBOTS):
    app.command("map" if command is map_log else None)(command)
app.add_typer(ctl.app, name="ctl")


def main() -> None:
    """Exit status: 0 for success, 1 if the mission or job failed, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # non-ASCII names must not crash an ASCII locale
        sys.stdout.reconfigure(errors="backslashreplace")
    tune_the_process()
    try:
        app(prog_name="backtrail")
    except (InputError, DeviceError, RefusedError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # skips a full garbage collection at exit


if __name__ == "__main__":
    main()
