"""trials.jsonl: one line for each finished trial, so that a campaign can be resumed."""

import json
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from autonomy.trials.trial import Trial, TrialOutcome
from hal.errors import InputError
from hal.files.settings import Settings


class _Header(Settings):
    format: Literal[1]
    campaign: str  # its fingerprint


class JournalEntry(Settings):
    number: int
    trial: Trial
    outcome: TrialOutcome


class TrialJournal:
    def __init__(self, folder: Path, fingerprint: str) -> None:
        self.path = folder / "trials.jsonl"
        self.entries: dict[int, JournalEntry] = {}
        data = self.path.read_bytes() if self.path.exists() else b""
        whole = data[: data.rfind(b"\n") + 1]  # a power cut may have truncated the last line
        header = _Header(format=1, campaign=fingerprint)
        for number, line in enumerate(whole.splitlines(), 1):
            try:
                if number > 1:
                    entry = JournalEntry.model_validate_json(line)
                    self.entries[entry.number] = entry
                elif _Header.model_validate_json(line) != header:
                    cause = "these are the results of other settings, files or software"
                    raise InputError(cause, self.path, hint="Choose another folder with --out.")
            except ValidationError:
                hint = "Delete the line, or choose another folder with --out."
                raise InputError("this is not a valid result", self.path, number, hint) from None
        with self.path.open("ab") as file:
            file.truncate(len(whole))
        if not whole:
            self._append(header)

    def add(self, entry: JournalEntry) -> None:
        self.entries[entry.number] = entry
        self._append(entry)

    def _append(self, line: Settings) -> None:
        with self.path.open("a") as file:
            file.write(json.dumps(line.model_dump()) + "\n")
