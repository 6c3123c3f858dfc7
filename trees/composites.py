"""py_trees' own composites, as mission nodes."""

from collections import abc
from typing import Any, Literal

from py_trees import composites
from py_trees.behaviour import Behaviour
from py_trees.common import ParallelPolicy, Status

from behaviors.node import Configured
from trees.explain import failure_reason


class Branching(Configured):
    """A composite's settings fix the tree's shape, so they cannot come from the blackboard."""

    branches = ("children",)

    def settle(self, params: dict[str, Any]) -> None:
        self.configure(params)
        self.params = self.Params.model_validate(params)


class Sequence(Branching, composites.Sequence):
    """Run the children in turn. Fails as soon as one does."""

    class Params(Configured.Params):
        memory: bool = True
        """If false, every tick starts again from the first child."""

    def __init__(self, children: abc.Sequence[Behaviour], name: str = "", **params: Any) -> None:
        self.settle(params)
        super().__init__(name or self.keyword(), self.params.memory, children)


class Selector(Branching, composites.Selector):
    """Try the children in turn. Succeeds as soon as one does."""

    class Params(Configured.Params):
        memory: bool = True
        """If false, every tick tries the earlier children again, and they may take over."""

    def __init__(self, children: abc.Sequence[Behaviour], name: str = "", **params: Any) -> None:
        self.settle(params)
        super().__init__(name or self.keyword(), self.params.memory, children)
        self.given_up: dict[Behaviour, str] = {}  # with memory, py_trees forgets that they failed

    def initialise(self) -> None:
        self.given_up = {}

    def tick(self) -> abc.Iterator[Behaviour]:
        for node in super().tick():
            if self.memory and node.parent is self and node.status is Status.FAILURE:
                self.given_up[node] = failure_reason(node)
            yield node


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

    branches = ("condition", "child")  # type: ignore[assignment]

    def __init__(
        self, condition: Behaviour, child: Behaviour, name: str = "", **params: Any
    ) -> None:
        self.settle(params)
        super().__init__(name or self.keyword(), False, [condition, child])
