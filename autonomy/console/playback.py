"""A recording in the console: it is re-run once, and what its topics say is kept by time."""

import asyncio
import bisect
import math
import time
from pathlib import Path
from typing import Any

import msgspec

from autonomy.authority.authority import Authority
from autonomy.console import client_messages as w
from autonomy.console.fleet import Tab
from autonomy.console.mirror import Mirror
from autonomy.console.page_state import Key, PageState
from autonomy.console.surfaces import surfaces
from autonomy.kernel import Kernel
from autonomy.link.telemetry import Outcomes, Sources
from autonomy.link.views import ALL_TOPICS
from autonomy.records.recording.files import Recording
from autonomy.records.recording.replay import replay
from hal.errors import InputError, RefusedError
from hal.geometry import Pose
from trees.registry import Registry

_SURFACE_EVERY = 3.0  # s of the run, at least
_SURFACE_SHARE = 0.01  # of the run's time that may be spent on surfaces


class Tape(PageState):
    """A board that remembers. One thread writes it while another reads its past."""

    def __init__(self) -> None:
        super().__init__()
        self.now = 0.0
        self._history: dict[Key, list[tuple[float, msgspec.Raw | None]]] = {}

    def changed(self, key: Key) -> None:
        self._history.setdefault(key, []).append((self.now, self.entries.get(key)))

    def show(self, when: float, board: PageState) -> None:
        for key, values in list(self._history.items()):
            passed = bisect.bisect_right(values, when, key=lambda entry: entry[0])
            board.put_encoded(key, values[passed - 1][1] if passed else None)


class _ClosedError(BaseException):
    """Ends a re-run that nobody is waiting for."""


class Playback:
    """It stands where the helm does."""

    def __init__(self, board: PageState, path: Path, registry: Registry) -> None:
        self.tabs: set[Tab] = set()
        self._board, self._path, self._registry = board, path, registry
        self._tape = Tape()
        self._mirror = Mirror(Recording(path).header["robot"]["name"], self._tape)
        self._time, self._note = 0.0, ""
        self._loading, self._closed = True, False

    async def keep_up(self) -> None:
        loading = asyncio.create_task(asyncio.to_thread(self.load))
        try:
            while not loading.done():
                self._show(loading=True)
                await asyncio.wait([loading], timeout=0.3)
            loading.result()
            self._show(loading=False)
            await asyncio.Event().wait()
        finally:
            self._closed = True

    async def grant(self, tab: Tab, wish: w.Wish) -> None:
        if not isinstance(wish, w.SeekMessage):
            raise RefusedError("this is a recording")
        self._time = min(max(wish.time, 0.0), self._tape.now)
        self._show(self._loading)

    async def part(self, tab: Tab) -> None:
        """There is no robot to let go of."""

    def load(self) -> None:
        try:
            outcome = replay(self._path, self._registry, self._watch)
            self._report(last=True)
        except _ClosedError:
            return
        except InputError as error:
            self._note = str(error)
            return
        if outcome.difference:
            self._note = f"This version would have driven otherwise: {outcome.difference}."
        elif outcome.shortfall:
            self._note = f"The recording ends early: {outcome.shortfall}."

    def _show(self, loading: bool) -> None:
        self._loading = loading
        self._tape.show(self._time, self._board)
        state = {"file": self._path.name, "time": self._time, "end": self._tape.now}
        self._board.put(("", "recording", ""), state | {"loading": loading, "note": self._note})

    def _watch(self, kernel: Kernel) -> None:
        sources = Sources(
            kernel, Authority(kernel.robot, kernel.operator, kernel.interlock), Outcomes(kernel), {}
        )
        self._due = dict.fromkeys((topic(sources) for topic in ALL_TOPICS), -math.inf)
        self._clock, self._surface_due = kernel.robot.clock, 0.0
        kernel.observers.append(self._report)

    def _report(self, last: bool = False) -> None:
        """By the last, the kernel is closed, and its blackboard and zones are gone."""
        if self._closed:
            raise _ClosedError
        now = self._tape.now = self._clock.now
        for topic, due in self._due.items():
            if topic.name not in ("tree", "plan") if last else now >= due - 1e-6:
                self._due[topic] = now + (0.0 if topic.name == "tree" else topic.period)
                if (news := topic.news()) is not None:
                    known: Any = self._mirror.latest.get(topic.name, {})
                    self._mirror.hear(topic.name, known | news if topic.merge else news)
        if last or now >= self._surface_due:
            began = time.thread_time()
            for kind, surface in surfaces({self._mirror: Pose()}).items():
                self._mirror.put("surface", surface, kind)
            spent = time.thread_time() - began
            self._surface_due = now + max(_SURFACE_EVERY, spent / _SURFACE_SHARE)
