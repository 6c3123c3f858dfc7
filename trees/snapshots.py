"""A tree as plain data: its shape, which seldom changes, and its state, which often does."""

from collections.abc import Iterator
from typing import Any

from py_trees.behaviour import Behaviour

from behaviors.node import Configured
from behaviors.supervision.duties import RunMission


class Outline:
    """A level's tree from the top down, with the mission's hung under the node that ticks it."""

    def __init__(self, level: Behaviour, mission: Behaviour | None) -> None:
        self.roots = level, mission
        rows = list(self._walk(level, None))
        self.nodes = [node for node, _ in rows]
        number = {node: index for index, node in enumerate(self.nodes)}
        self.shape = [_described(node, number[parent] if parent else -1) for node, parent in rows]

    def statuses(self) -> str:
        """A letter for each node: Running, Success, Failure or Invalid, which means not begun."""
        return "".join([node.status.value[0] for node in self.nodes])

    def feedback(self) -> list[str]:
        return [str(node.feedback_message) for node in self.nodes]

    def _walk(
        self, node: Behaviour, parent: Behaviour | None
    ) -> Iterator[tuple[Behaviour, Behaviour | None]]:
        yield node, parent
        mission = self.roots[1]
        for child in [mission] if mission and isinstance(node, RunMission) else node.children:
            yield from self._walk(child, node)


def _described(node: Behaviour, parent: int) -> dict[str, Any]:
    ours = isinstance(node, Configured)
    keyword, source = (node.keyword(), node.source) if ours else (type(node).__name__, "")  # type: ignore[attr-defined]
    return {"parent": parent, "name": node.name, "keyword": keyword, "source": source}
