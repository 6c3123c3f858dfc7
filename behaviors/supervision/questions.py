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
    number: int = field(default_factory=lambda: next(_numbers))  # so that a late answer is known
    answer: str | None = None
