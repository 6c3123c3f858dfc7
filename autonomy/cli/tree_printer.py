"""Prints py_trees' text tree whenever a status changes."""

from collections.abc import Callable

from py_trees import display

from autonomy.kernel import Kernel
from trees.snapshots import TreeOutline


class TreePrinter:
    """Prints the mission's tree, or else the level's. Add `observe` to `kernel.observers`."""

    def __init__(self, kernel: Kernel, write: Callable[[str], object]) -> None:
        self._kernel, self._write = kernel, write
        self._outline: TreeOutline | None = None
        self._statuses = ""

    def observe(self) -> None:
        levels, assignment = self._kernel.levels, self._kernel.operator.assignment
        root = assignment.mission.root if assignment else levels.trees[levels.current].root
        if self._outline is None or self._outline.roots[0] is not root:
            self._outline, self._statuses = TreeOutline(root, None), ""
        if (statuses := self._outline.statuses()) != self._statuses:
            self._statuses = statuses
            tree = display.unicode_tree(root, show_status=True)
            self._write(f"{self._kernel.robot.clock.now:7.1f} s\n{tree}")
