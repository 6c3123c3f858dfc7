"""The base of every leaf: a py_trees behaviour with checked parameters and a robot."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar
from uuid import UUID

import py_trees
from py_trees.common import Status

from hal.clock import Clock
from hal.files.settings import Settings

if TYPE_CHECKING:
    from hal.robot import Robot


@dataclass
class Context:
    """What the nodes of one tree share. They receive it through py_trees' `setup`."""

    robot: "Robot"
    namespace: str  # this tree's corner of py_trees' process-wide blackboard
    clock: Clock = field(default_factory=Clock)  # stands still while the tree is paused
    progress: dict[UUID, Any] = field(default_factory=dict)  # by node; outlives a pre-emption


class Node(py_trees.behaviour.Behaviour):
    """Subclass this, declare `Params`, and write `update`."""

    class Params(Settings):
        pass

    params: Any
    needs: ClassVar[tuple[str, ...]] = ()  # capabilities, as in `hal.capabilities`
    context: Context

    def __init__(self, name: str = "", **params: Any) -> None:
        super().__init__(name or self.keyword())
        self.params = self.Params(**params)

    @classmethod
    def keyword(cls) -> str:
        """The node's name in a mission file: `GoTo` is `go_to`."""
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    def setup(self, **kwargs: Any) -> None:
        self.context = kwargs["context"]

    @property
    def robot(self) -> "Robot":
        return self.context.robot

    @property
    def now(self) -> float:
        return self.context.clock.now

    def fail(self, reason: str) -> Status:
        """Return this from `update`. The reason reaches the operator and the report."""
        self.feedback_message = reason
        return Status.FAILURE
