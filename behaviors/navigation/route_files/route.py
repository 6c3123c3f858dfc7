"""The result of reading a route file of any format."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class RouteFile:
    # A line number or None, then x, y or latitude, longitude, with optional speed and radius.
    points: list[tuple[int | None, dict[str, Any]]] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # items that a ground robot cannot use
