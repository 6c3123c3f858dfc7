"""Resolves the paths in a file relative to that file's folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class Origin(NamedTuple):
    folder: Path = Path()
    fence: Path | None = None  # no path may lead out of this folder
    scratch: Path | None = None  # new files go here instead, as in a replay

    def resolve(self, path: Path, existing: bool = True) -> Path:
        joined = self.scratch / path.name if self.scratch and not existing else self.folder / path
        self.within_fence(joined, str(path))
        if not existing and not joined.parent.is_dir():
            raise ValueError(f"there is no folder '{path.parent}'; make it first")
        if existing and not joined.is_file():
            raise ValueError(f"there is no file '{path}'; give its path from this file's folder")
        return joined

    def within_fence(self, path: Path, written: str = "") -> Path:
        if self.fence and not path.resolve().is_relative_to(self.fence.resolve()):
            name = written or path.name
            raise ValueError(f"'{name}' lies outside the mission folder; put the file in there")
        return path

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Within this context, every `FilePath` field is resolved from this origin."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Origin] = ContextVar("origin")


def current_origin() -> Origin:
    return _current.get(Origin())
