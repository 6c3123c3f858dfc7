"""Hears each order that reaches the kernel from outside, so that a recording can repeat it."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


class CommandLog:
    def __init__(self) -> None:
        self.listener: Callable[[Callable[..., Any], dict[str, Any]], None] | None = None
        self.depth = 0

    @contextmanager
    def muted(self) -> Iterator[None]:
        """For orders that follow from others, or from the robot's own decisions."""
        self.depth += 1
        try:
            yield
        finally:
            self.depth -= 1


def order(method: Method) -> Method:
    """Marks a method, of an object with a `ledger`, through which the robot is told something."""
    signature = inspect.signature(method)

    @functools.wraps(method)
    def heard(self: Any, *given: Any, **named: Any) -> Any:
        command_log: CommandLog = self.command_log
        if command_log.listener and not command_log.depth:
            _, *arguments = signature.bind(self, *given, **named).arguments.items()
            command_log.listener(method, dict(arguments))
        with command_log.muted():
            return method(self, *given, **named)

    heard.is_order = True  # type: ignore[attr-defined]
    return cast(Method, heard)
