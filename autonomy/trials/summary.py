"""Summarises a campaign's outcomes, as data and as Markdown."""

import math
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, get_args

from autonomy.trials.journal import JournalEntry
from autonomy.trials.trial import ContactKind, Verdict

_Z = 1.959964  # for 95%
_WORST_FIRST = "contact", "false success", "hang", "crash", "failure"
_COMMANDS_SHOWN = 3  # of each cause
_NUMBER = re.compile(r"(?<![\w'.])-?\d+(\.\d+)?(e[-+]?\d+)?")
_COLUMNS = {
    "Failed": ("verdicts", "failure"),
    "Hit an obstacle": ("contacts", "obstacle"),
    "Hit a person": ("contacts", "person"),
    "Walked into, moving": ("contacts", "walked into moving"),
    "Walked into, at rest": ("contacts", "walked into at rest"),
    "Hung": ("verdicts", "hang"),
    "False success": ("verdicts", "false success"),
    "Crashed": ("verdicts", "crash"),
}


def wilson_interval(successes: int, runs: int) -> tuple[float, float]:
    """Unlike the normal approximation, this stays valid when all runs succeed or all fail."""
    middle = successes + _Z**2 / 2
    spread = _Z * math.sqrt(successes * (runs - successes) / runs + _Z**2 / 4)
    return max((middle - spread) / (runs + _Z**2), 0), min((middle + spread) / (runs + _Z**2), 1)


def summarise(entries: Sequence[JournalEntry]) -> dict[str, Any]:
    def case(entry: JournalEntry) -> list[str]:
        trial = entry.trial
        return [", ".join(Path(name).stem for name in (trial.mission, trial.robot, trial.world))]

    def cause(entry: JournalEntry) -> list[str]:
        return [f"{entry.outcome.verdict}: {_NUMBER.sub('N', entry.outcome.reason)}"]

    failed = [entry for entry in entries if entry.outcome.verdict != "success"]
    causes = sorted(
        _grouped(failed, cause).items(),
        key=lambda item: (_WORST_FIRST.index(item[1][0].outcome.verdict), -len(item[1])),
    )
    faults = _grouped(entries, lambda entry: entry.outcome.struck or ["none"])
    return {
        "format": 1,
        "all": _tally(entries),
        "cases": {name: _tally(some) for name, some in _grouped(entries, case).items()},
        "faults": {name: _tally(some) for name, some in faults.items()},
        "causes": {name: [_failure(entry) for entry in some] for name, some in causes},
    }


def as_markdown(summary: dict[str, Any]) -> str:
    whole = summary["all"]
    low, high = whole["interval"]
    lines = [
        f"{whole['verdicts']['success']} of {whole['runs']} runs succeeded: {whole['rate']:.1%}, "
        f"with a 95% confidence interval of {low:.1%} to {high:.1%}."
    ]
    if times := whole["seconds"]:
        lines.append(
            f"They took from {times['least']:.1f} to {times['most']:.1f} s, "
            f"with a median of {times['median']:.1f} s."
        )
    lines += ["", *_table("Case", summary["cases"] | {"All": whole})]
    if summary["faults"].keys() != {"none"}:
        lines += ["", *_table("Fault", summary["faults"])]
    for cause, failures in summary["causes"].items():
        lines += ["", f"{len(failures)} x {cause}", ""]
        lines += [f"    {failure['command']}" for failure in failures[:_COMMANDS_SHOWN]]
        if more := len(failures[_COMMANDS_SHOWN:]):
            lines.append(f"    # and {more} more, in summary.json")
    return "\n".join(lines) + "\n"


def _grouped(
    entries: Iterable[JournalEntry], keys: Callable[[JournalEntry], list[str]]
) -> dict[str, list[JournalEntry]]:
    groups = defaultdict(list)
    for entry in entries:
        for key in keys(entry):
            groups[key].append(entry)
    return dict(sorted(groups.items()))


def _tally(entries: Sequence[JournalEntry]) -> dict[str, Any]:
    outcomes = [entry.outcome for entry in entries]
    verdicts = Counter(outcome.verdict for outcome in outcomes)
    touched = Counter(touch for outcome in outcomes for touch in set(outcome.contacts))
    times = [outcome.seconds for outcome in outcomes if outcome.verdict == "success"]
    spread = times and {"least": min(times), "median": statistics.median(times), "most": max(times)}
    return {
        "runs": len(outcomes),
        "rate": len(times) / len(outcomes),
        "interval": wilson_interval(len(times), len(outcomes)),
        "verdicts": {verdict: verdicts[verdict] for verdict in get_args(Verdict)},
        "contacts": {touch: touched[touch] for touch in get_args(ContactKind)},
        "seconds": spread or {},
    }


def _failure(entry: JournalEntry) -> dict[str, Any]:
    return {"number": entry.number, "reason": entry.outcome.reason, "command": entry.trial.command}


def _table(title: str, tallies: dict[str, Any]) -> list[str]:
    rows = [[title, "Runs", "Success (95%)", "Median s", *_COLUMNS]]
    for name, tally in tallies.items():
        low, high = (f"{100 * bound:.0f}" for bound in tally["interval"])
        median = f"{tally['seconds']['median']:.1f}" if tally["seconds"] else ""
        counts = [str(tally[group][key]) for group, key in _COLUMNS.values()]
        rows.append([name, str(tally["runs"]), f"{tally['rate']:.0%} ({low}-{high})", median])
        rows[-1] += counts
    kept = [
        column
        for column in zip(*rows, strict=True)
        if column[0] not in ("Walked into, moving", "Walked into, at rest", "Crashed")
        or set(column[1:]) != {"0"}
    ]
    widths = [max(map(len, column)) for column in kept]
    lines = [map(str.ljust, row, widths) for row in zip(*kept, strict=True)]
    cells = [lines[0], ("-" * width for width in widths), *lines[1:]]
    return [f"| {' | '.join(line)} |" for line in cells]
