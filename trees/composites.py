"""py_trees' own composites, as mission nodes."""

from collections import abc
from typing import Any, Literal

from py_trees import composites
from py_trees.behaviour import Behaviour
from py_trees.common import ParallelPolicy

from behaviors.composites import Branching, Selector, Sequence
from behaviors.node import Configured

__all__ = ["GuardWhile", "Parallel", "Selector", "Sequence"]


class Parallel(Branching, composites.Parallel):
    """Tick every child on every tick. Fails as soon as one does.

    If several children request motion, the last one wins.
    """

    class Params(Configured.Params):
        until: Literal["all", "any"] = "all"
        """Whether all children must succeed, or any one."""
        memory: bool = True
        """If false, a child that has succeeded is run again while the others finish."""

    def __init__(self, children: abc.Sequence[Behaviour], name: str = "", **params: Any) -> None:
        self.settle(params)
        all_of = ParallelPolicy.SuccessOnAll(synchronise=self.params.memory)
        policy = all_of if self.params.until == "all" else ParallelPolicy.SuccessOnOne()
        super().__init__(name or self.keyword(), policy, children)


class GuardWhile(Branching, composites.Sequence):
    """Run the child while a condition holds. When it does not, stop the child and fail."""

    branches = ("condition", "child")

    def __init__(
        self, condition: Behaviour, child: Behaviour, name: str = "", **params: Any
    ) -> None:
        self.settle(params)
        super().__init__(name or self.keyword(), False, [condition, child])
