"""A long table whose end grows and whose past may shift, told a page at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hal.compiled import Matrix

PAGE = 256  # rows

_AT_ONCE = 8  # pages that are looked at for one report


class Pages:
    """The robot's end. Each report is `count`, and `runs` of a first row and float32 rows."""

    def __init__(self, tolerance: ArrayLike) -> None:
        """`tolerance` is, for each column, the least change that is told again."""
        self._tolerance = np.asarray(tolerance)
        self._told: list[Matrix] = []
        self._count, self._swept = -1, 0

    def news(self, count: int, read: Callable[[slice], Matrix]) -> dict[str, Any] | None:
        pages = -(-count // PAGE)
        del self._told[pages:]
        held = len(self._told)
        wanted = list(range(max(held - 1, 0), pages)[:_AT_ONCE])
        if held > 1 and len(wanted) < _AT_ONCE:  # old rows move when the map does
            self._swept = (self._swept + 1) % (held - 1)
            wanted.append(self._swept)
        runs = [run for page in wanted if (run := self._run(page, read))]
        if not runs and count == self._count:
            return None
        self._count = count
        return {"count": count, "runs": runs}

    def _run(self, page: int, read: Callable[[slice], Matrix]) -> tuple[int, bytes] | None:
        rows = read(slice(page * PAGE, (page + 1) * PAGE))
        if page == len(self._told):
            self._told.append(rows[:0])
        told = self._told[page][: len(rows)]
        same = np.isclose(rows[: len(told)], told, 0, self._tolerance, equal_nan=True).all(axis=1)
        first = int(np.append(same, False).argmin())
        self._told[page] = np.vstack([told[:first], rows[first:]])
        fresh = rows[first:].astype("<f4").tobytes()
        return (page * PAGE + first, fresh) if fresh else None


class PagedTable:
    """A station's end."""

    def __init__(self, columns: int) -> None:
        self.rows = np.empty((0, columns), "<f4")  # it is replaced, and never altered

    def update(self, report: dict[str, Any]) -> set[int]:
        """Gives the pages that have changed, or gone."""
        columns, before = self.rows.shape[1], len(self.rows)
        rows = self.rows[: report["count"]].copy()
        changed = set(range(len(rows) // PAGE, -(-before // PAGE))) if len(rows) < before else set()
        for first, data in report["runs"]:
            run = np.frombuffer(data, "<f4").reshape(-1, columns)
            rows = np.concatenate([rows[:first], run, rows[first + len(run) :]])
            changed.add(first // PAGE)
        self.rows = rows
        return changed

    def page(self, number: int) -> bytes:
        return self.rows[number * PAGE : (number + 1) * PAGE].tobytes()
