"""The base of nodes that are made of other nodes."""

from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from behaviors.intents import tick_tree
from behaviors.node import Node


class Subtree(Node):
    """It reports as one node, and is shown folded. A subclass builds the tree inside it."""

    folded = True

    def __init__(self, name: str = "", **params: Any) -> None:
        super().__init__(name, **params)
        self.tree = self.build()
        self.children, self.tree.parent = [self.tree], self

    def build(self) -> Behaviour:
        raise NotImplementedError

    @property
    def written_children(self) -> list[Behaviour]:
        return []

    def update(self) -> Status:
        """Tick the tree, and report the last thing that a leaf said."""
        for node in tick_tree(self.tree, self.robot.drive):
            is_leaf = not node.children or getattr(node, "folded", False)
            if is_leaf and node.feedback_message:
                self.feedback_message = node.feedback_message
        return self.tree.status

    def terminate(self, new_status: Status) -> None:
        if self.tree.status is Status.RUNNING:
            self.tree.stop(Status.INVALID)
