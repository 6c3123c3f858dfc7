"""The topics for debugging a behaviour tree."""

import reprlib
from typing import Any

from autonomy.link.messages import Traffic
from autonomy.link.telemetry import Fields, Sources, Topic
from trees.snapshots import TreeOutline

_MOST_KEYS = 100
_LONGEST = 300  # characters of a node's feedback

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 120
_brief.maxdict = 8


class TreeTopic(Topic):
    """The changed parts of a `TreeOutline`: shape, statuses, ticked, feedback and blackboard.

    Feedback is keyed by the node's number, and a new shape clears it.
    """

    name, period, traffic = "tree", 0.1, Traffic.DEVELOPMENT

    def __init__(self, sources: Sources) -> None:
        super().__init__(sources)
        self._outline: TreeOutline | None = None
        self._sent: dict[str, Any] = {}
        self._feedback: list[str] = []

    def next_report(self) -> dict[str, Any] | None:
        levels, run = self.kernel.levels, self.kernel.operator.assignment
        roots = levels.trees[levels.current].root, run.mission.root if run else None
        news: dict[str, Any] = {}
        if self._outline is None or self._outline.roots != roots:
            self._outline = TreeOutline(*roots)
            self._sent, self._feedback = {}, [""] * len(self._outline.nodes)
            news["shape"] = self._outline.details()
        outline = self._outline
        values = list(outline.blackboard().items())[:_MOST_KEYS]
        state = {
            "statuses": outline.statuses(),
            "ticked": outline.ticked(),
            "blackboard": {key: _brief.repr(value) for key, value in values},
        }
        news |= {key: value for key, value in state.items() if value != self._sent.get(key)}
        feedback = [text[:_LONGEST] for text in outline.feedback()]
        if said := [(n, text) for n, text in enumerate(feedback) if text != self._feedback[n]]:
            news["feedback"] = said
        self._sent, self._feedback = state, feedback
        return news | {"time": round(self.robot.clock.now, 3)} if news else None


class StepperTopic(Fields):
    """Why the simulation is paused, if it is, and the nodes that it will break on."""

    name, period = "stepper", 0.1

    def priority(self) -> float:
        return 4.0

    def fields(self) -> dict[str, Any]:
        stepper = self.sources.stepper
        if stepper is None:
            return {"paused": "", "breaks": [], "time": None}
        time = round(self.robot.clock.now, 3) if stepper.paused else None
        return {"paused": stepper.paused, "breaks": sorted(stepper.breaks), "time": time}
