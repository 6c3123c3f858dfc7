"""What every route file comes to."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class RouteFile:
    # Each has a line or None, then x and y or latitude and longitude, and maybe speed and radius.
    points: list[tuple[int | None, dict[str, Any]]] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # items that mean nothing on the ground
