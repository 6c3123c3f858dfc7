"""A per-tree namespace in py_trees' process-wide blackboard, and `$key` references to it."""

import re
import uuid
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import py_trees

from hal.files.validation import KeyPath

KEY = r"[A-Za-z_][A-Za-z0-9_]*"
REFERENCE = rf"\$({KEY}(?:\.[A-Za-z0-9_]+)*)"


class Blackboard:
    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self.namespace = f"/{uuid.uuid4().hex}/"
        self._storage = py_trees.blackboard.Blackboard.storage
        for key, value in (values or {}).items():
            self[key] = value

    def __setitem__(self, key: str, value: Any) -> None:
        self._storage[self.namespace + key] = value

    def __getitem__(self, name: str) -> Any:
        """`spot.x` reads field `x` of the value `spot`. Raises KeyError if it does not exist."""
        key, _, inside = name.partition(".")
        return look_inside(self._storage[self.namespace + key], inside)

    def values(self) -> dict[str, Any]:
        items, skip = list(self._storage.items()), len(self.namespace)
        return {key[skip:]: value for key, value in items if key.startswith(self.namespace)}

    def clear(self) -> None:
        for key in self.values():
            del self._storage[self.namespace + key]


def look_inside(value: Any, dotted: str) -> Any:
    for part in filter(None, dotted.split(".")):
        if isinstance(value, Mapping):
            value = value[part]
        elif isinstance(value, list | tuple) and part.isdecimal() and int(part) < len(value):
            value = value[int(part)]
        else:
            raise KeyError(part)
    return value


def references(value: Any, at: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    """Yield the key path and the name of each `$name` within a value."""
    if isinstance(value, dict | list):
        for part, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from references(inner, (*at, part))
    elif isinstance(value, str) and re.fullmatch(REFERENCE, value):
        yield at, value[1:]


def substituted(value: Any, read: Callable[[str], Any]) -> Any:
    """A copy of a value, with each `$name` replaced by `read(name)`."""
    if isinstance(value, dict):
        return {key: substituted(inner, read) for key, inner in value.items()}
    if isinstance(value, list):
        return [substituted(inner, read) for inner in value]
    return read(value[1:]) if isinstance(value, str) and re.fullmatch(REFERENCE, value) else value
