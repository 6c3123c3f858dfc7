"""Questions for the operator."""

import itertools
from dataclasses import dataclass, field

_numbers = itertools.count(1)


@dataclass
class Question:
    text: str
    answers: list[str]
    default: str
    seconds_left: float
    number: int = field(default_factory=lambda: next(_numbers))  # to detect a late answer
    answer: str | None = None
