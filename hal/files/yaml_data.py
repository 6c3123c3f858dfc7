"""Parses YAML 1.2 into plain data, with each value's line number and limits on size and depth."""

import copy
import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from hal.errors import InputError

MAX_DEPTH = 100
MAX_VALUES = 250_000  # with every alias expanded

_SHORT = 10_000  # characters
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,300}")
_FLOAT = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|\.inf)|\.nan", re.IGNORECASE)


class YamlMapping(dict[str, Any]):
    """A mapping that knows the line of each key."""

    lines: dict[str, int]


class YamlList(list[Any]):
    """A list that knows the line of each item."""

    lines: list[int]


def parse_yaml(text: str, path: Path) -> Any:
    """Short files are cached, since each kernel parses the level files many times."""
    if len(text) > _SHORT:
        return _parse(text, path)
    return copy.deepcopy(_parse_cached(text, path))


def _parse(text: str, path: Path) -> Any:
    try:
        return _Builder(YAML(typ="safe", pure=True).parse(text), path).document()
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        cause = f"character U+{error.character:04X} is not allowed"
        raise InputError(cause, path, line, "Is this a text file?") from None
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, path) from None
    except AssertionError:  # ruamel.yaml raises this for an unsupported version
        raise InputError("this version of YAML is not supported", path, 1, "Use 1.2.") from None


_parse_cached = functools.lru_cache(32)(_parse)


def _syntax_error(error: MarkedYAMLError, text: str, path: Path) -> InputError:
    line = error.problem_mark.line + 1
    if "\t" in "".join(text.split("\n")[line - 1 : line]):
        return InputError("YAML does not allow a tab here", path, line, "Use spaces.")
    if "\N{NO-BREAK SPACE}" in "".join(text.split("\n")[max(line - 2, 0) : line]):
        cause = "there is a no-break space here or just above, as text from a web page has"
        return InputError(cause, path, line, "Type the spaces again.")
    hint = "Check the indentation, brackets and quotes on this line and the one before."
    if error.context_mark and "flow" in str(error.context):
        hint = f"Check the commas and brackets from line {error.context_mark.line + 1} on."
    return InputError(f"this is not valid YAML: {error.problem}", path, line, hint)


class _Builder:
    def __init__(self, stream: Iterator[Any], path: Path) -> None:
        self._stream, self._path = stream, path
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, size and height
        self._count = self._deepest = 0

    def document(self) -> Any:
        data = None
        for event in self._stream:
            if isinstance(event, events.DocumentStartEvent):
                value = self._value(next(self._stream), 0)
                if data is not None and value is not None:
                    raise self._error(event, "there is a second document", "Keep one to a file.")
                data = value if data is None else data
        return data

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"the alias *{event.anchor} has no finished anchor before it"
                raise self._error(event, cause, f"Mark an earlier value with &{event.anchor}.")
            value, size, height = self._anchors[event.anchor]
            self._account(event, size, depth + height)
            return value
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._error(event, "tags are not supported", "Remove the word that begins with !")
        before, deepest, self._deepest = self._count, self._deepest, 0
        self._account(event, 1, depth)
        if isinstance(event, events.MappingStartEvent):
            value = self._mapping(depth + 1)
        elif isinstance(event, events.SequenceStartEvent):
            value = self._list(depth + 1)
        else:
            value = event.value if event.style or event.tag else _plain(event.value)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _list(self, depth: int) -> YamlList:
        items = YamlList()
        items.lines = []
        while not isinstance(event := next(self._stream), events.SequenceEndEvent):
            items.lines.append(event.start_mark.line + 1)
            items.append(self._value(event, depth))
        return items

    def _mapping(self, depth: int) -> YamlMapping:
        mapping = YamlMapping()
        mapping.lines = {}
        while not isinstance(event := next(self._stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self._error(event, "a key must be a word", "Check the brackets on this line.")
            key = event.value
            if key in mapping:
                cause = f"the key '{key}' is given twice, first on line {mapping.lines[key]}"
                raise self._error(event, cause, "Remove one, or make them items of a list.")
            mapping.lines[key] = event.start_mark.line + 1
            mapping[key] = self._value(next(self._stream), depth)
        merged = mapping.get("<<")
        sources: list[Any] = merged if isinstance(merged, list) else [merged]
        if merged and all(isinstance(source, YamlMapping) for source in sources):
            del mapping["<<"]
            for source in sources:
                mapping.lines = source.lines | mapping.lines
                mapping.update(source | mapping)
        return mapping

    def _account(self, event: Any, values: int, depth: int) -> None:
        self._count, self._deepest = self._count + values, max(self._deepest, depth)
        if depth > MAX_DEPTH:
            cause = f"it is nested deeper than the limit of {MAX_DEPTH} levels"
            raise self._error(event, cause, "Flatten it.")
        if self._count > MAX_VALUES:
            cause = f"it holds more than the limit of {MAX_VALUES:,} values, counting aliases"
            raise self._error(event, cause, "Split it, or use fewer aliases.")

    def _error(self, event: Any, cause: str, hint: str) -> InputError:
        return InputError(cause, self._path, event.start_mark.line + 1, hint)


def _plain(text: str) -> Any:
    """By YAML 1.2's core schema: `5e-06` is a number, and `no` is text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text.replace(".", "") if text[-1].isalpha() else text)
    return text
