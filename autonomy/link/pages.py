"""Sends a long table a page at a time. Rows are appended, and old rows may change."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hal.compiled import Matrix

PAGE = 256  # rows

_PAGES_PER_REPORT = 8  # pages checked for one report


class Pages:
    """The sender. A report has `count`, and `runs`: each a first row number and float32 rows."""

    def __init__(self, tolerance: ArrayLike) -> None:
        """`tolerance` is, for each column, the change beyond which a row is sent again."""
        self._tolerance = np.asarray(tolerance)
        self._sent: list[Matrix] = []
        self._count, self._swept = -1, 0

    def next_report(self, count: int, read: Callable[[slice], Matrix]) -> dict[str, Any] | None:
        pages = -(-count // PAGE)
        del self._sent[pages:]
        held = len(self._sent)
        wanted = list(range(max(held - 1, 0), pages)[:_PAGES_PER_REPORT])
        if held > 1 and len(wanted) < _PAGES_PER_REPORT:  # old rows move when the map does
            self._swept = (self._swept + 1) % (held - 1)
            wanted.append(self._swept)
        runs = [run for page in wanted if (run := self._run(page, read))]
        if not runs and count == self._count:
            return None
        self._count = count
        return {"count": count, "runs": runs}

    def _run(self, page: int, read: Callable[[slice], Matrix]) -> tuple[int, bytes] | None:
        rows = read(slice(page * PAGE, (page + 1) * PAGE))
        if page == len(self._sent):
            self._sent.append(rows[:0])
        sent = self._sent[page][: len(rows)]
        same = np.isclose(rows[: len(sent)], sent, 0, self._tolerance, equal_nan=True).all(axis=1)
        first = int(np.append(same, False).argmin())
        self._sent[page] = np.vstack([sent[:first], rows[first:]])
        fresh = rows[first:].astype("<f4").tobytes()
        return (page * PAGE + first, fresh) if fresh else None


class PagedTable:
    """A station's copy of the table."""

    def __init__(self, columns: int) -> None:
        self.rows = np.empty((0, columns), "<f4")  # it is replaced, and never altered

    def update(self, report: dict[str, Any]) -> set[int]:
        """Apply a report, and return the pages that changed or were removed."""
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
