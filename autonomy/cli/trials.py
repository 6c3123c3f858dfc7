"""backtrail trials"""

import json
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from autonomy.arguments import numbers
from autonomy.cli import options
from hal.errors import InputError

if TYPE_CHECKING:
    from autonomy.trials.campaign import Campaign, CampaignFile
    from autonomy.trials.journal import TrialJournal

Faults = Annotated[
    list[str] | None,
    Option(
        "--fault",
        metavar="KIND[:KEY=VALUE,...]",
        help="One of dropout, freeze, slip, gps_jump, link_loss, level, people and slow_loop, "
        "to simulate. What is not given comes from the seed.",
    ),
]


def trials(
    mission: Annotated[
        str, Argument(metavar="MISSION", help="A mission, or without --robot a campaign file.")
    ],
    robots: Annotated[
        list[str] | None, Option("--robot", metavar="ROBOT", help="One or more, by repeating it.")
    ] = None,
    worlds: Annotated[
        list[str] | None, Option("--world", metavar="WORLD", help="One or more, by repeating it.")
    ] = None,
    start: options.Start = None,
    prior_map: options.PriorMap = None,
    runs: Annotated[int | None, Option(min=1, help="In all; 100 if not given.")] = None,
    seed: Annotated[int | None, Option(help="Of the first run; 0 if not given.")] = None,
    faults: Faults = None,
    faults_a_run: Annotated[
        int | None, Option(min=1, help="Give each run only this many of the faults.")
    ] = None,
    faults_within: Annotated[
        str | None, Option(metavar="TIME", help="Faults begin before this; 10 s if not given.")
    ] = None,
    time_limit: Annotated[
        str | None, Option(metavar="TIME", help="A longer run has hung; 10 min if not given.")
    ] = None,
    ends_at: Annotated[
        str | None, Option(metavar="X,Y", help="Where in the world a success must truly end.")
    ] = None,
    within: Annotated[
        str | None, Option(metavar="LENGTH", help="How near; a body's length if not given.")
    ] = None,
    plugins: options.Plugins = None,
    jobs: Annotated[int | None, Option(min=1, help="Processes; one a core if not given.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, and not here.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where results go. Give it again to resume.")
    ] = None,
) -> None:
    """Find how often a mission works, over many seeds, worlds and faults in simulation."""
    from autonomy.launch import interrupt_on_termination
    from autonomy.trials.campaign import Campaign
    from autonomy.trials.journal import TrialJournal
    from autonomy.trials.summary import as_markdown, summarise
    from trees.registry import Registry

    interrupt_on_termination()
    of_case = {
        "start": start and numbers(start, "--start", "length", "length", "angle"),
        "map": prior_map and str(prior_map),
        "faults_within": faults_within,
        "time_limit": time_limit,
        "ends_at": ends_at and numbers(ends_at, "--ends-at", "length", "length"),
        "within": within,
    }
    of_all = {"runs": runs, "seed": seed, "faults": faults, "faults_a_run": faults_a_run}
    campaign = Campaign(_gather(mission, robots, worlds, of_case, of_all), plugins or [])
    campaign.check(Registry.standard(campaign.plugins))
    folder = options.output_folder(out, f"{Path(mission).stem}-trials")
    journal = TrialJournal(folder, campaign.fingerprint())
    try:
        _run(campaign, journal, jobs, scheduler)
    except KeyboardInterrupt:
        _say(f"Interrupted. To resume, give the same command with --out {folder}")
        raise typer.Exit(1) from None
    summary = summarise([journal.entries[number] for number in range(campaign.file.runs)])
    (folder / "summary.json").write_text(json.dumps(summary, indent=1) + "\n")
    (folder / "summary.md").write_text(as_markdown(summary), encoding="utf-8")
    print(f"{as_markdown(summary)}\nResults: {folder}")
    raise typer.Exit(any(not cause.startswith("failure") for cause in summary["causes"]))


def _gather(
    mission: str,
    robots: list[str] | None,
    worlds: list[str] | None,
    of_case: dict[str, Any],
    of_all: dict[str, Any],
) -> "CampaignFile":
    """Options overrule a campaign file."""
    from pydantic import ValidationError

    from autonomy.trials.campaign import CampaignFile, load_campaign
    from hal.files.document import read_document
    from hal.files.validation import explain_error

    given: dict[str, Any]
    if robots and worlds:
        cases = [{"mission": mission, "robot": r, "world": w} for r in robots for w in worlds]
        given = {"format": 1, "cases": cases}
    elif robots or worlds or not _is_file(mission) or "tree" in read_document(Path(mission)).data:
        hint = "Give --robot and --world with a mission, or neither with a campaign file."
        raise InputError("which robot, in which world?", hint=hint)
    else:
        given = load_campaign(Path(mission)).model_dump()
    given["cases"] = [case | _set(of_case) for case in given["cases"]]
    try:
        return CampaignFile.model_validate(given | _set(of_all))
    except ValidationError as error:
        cause, _, hint = explain_error(error, CampaignFile)
        raise InputError(cause, hint=hint) from None


def _run(
    campaign: "Campaign", journal: "TrialJournal", jobs: int | None, scheduler: str | None
) -> None:
    from autonomy.trials import pools
    from autonomy.trials.journal import JournalEntry

    runs = campaign.file.runs
    left = {n: campaign.trial(n) for n in range(runs) if n not in journal.entries}
    if len(left) < runs:
        _say(f"Resuming: {runs - len(left)} of {runs} runs are done.")
    if not left:
        return
    if scheduler:
        results = pools.run_on_cluster(left, scheduler, _say)
    else:
        results = pools.run_locally(left, jobs or pools.usable_cores())
    with closing(results):
        for done, (number, outcome) in enumerate(results, runs - len(left) + 1):
            journal.add(JournalEntry(number=number, trial=left[number], outcome=outcome))
            if outcome.reason:
                _say(
                    f"{done}/{runs}  seed {left[number].seed}, {outcome.verdict}: {outcome.reason}"
                )
            elif done % max(runs // 20, 1) == 0:
                _say(f"{done}/{runs}")


def _is_file(name: str) -> bool:
    """By its look, so that a missing one is reported as missing."""
    return bool(Path(name).suffix) or Path(name).is_file()


def _set(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
